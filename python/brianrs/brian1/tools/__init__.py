"""Brian 1's statistics and parameters."""
