"""Python 2.7, NumPy 1.11, SciPy 0.18 and Matplotlib 2.0 as converted code sees them. No module is ever patched."""
