"""`python -m brianrs`: run a script with `brian2` and `brian` bound to brianrs."""
