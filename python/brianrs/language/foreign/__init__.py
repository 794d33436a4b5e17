"""Functions that are given only in C++ or Cython. Their text is parsed and becomes part of the model's program."""
