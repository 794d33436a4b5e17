"""Out of scope. Importing it says so."""

from brianrs.brian1.unsupported import out_of_scope

raise out_of_scope(__name__, "auditory models")
