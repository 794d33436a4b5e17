"""Recordings and synapses as the objects of other libraries."""
