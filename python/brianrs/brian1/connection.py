"""Brian 1's older name for `connections`."""

from brianrs.brian1.connections import *  # noqa: F403
from brianrs.brian1.connections import __all__ as __all__
