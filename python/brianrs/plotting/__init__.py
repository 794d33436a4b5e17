"""Quick looks at recordings and connectivity, behind the `.plot()` methods."""
