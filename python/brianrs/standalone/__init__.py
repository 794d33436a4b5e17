"""The repeated runs of Brian's standalone mode.

A script's steps take effect at once, as on any device. They are also written down, and `device.run` puts the objects
back to how they were made and takes the steps again.
"""
