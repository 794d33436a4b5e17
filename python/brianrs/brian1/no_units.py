"""Importing this, as `brian_no_units`, switches off every check of units."""

from brianrs.brian1.fundamentalunits import Checks

Checks.enabled = False
