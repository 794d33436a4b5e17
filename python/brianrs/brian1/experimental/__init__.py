"""Of Brian 1's experimental features, the monitors of weights."""
