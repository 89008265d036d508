"""Saved results. Internal: the public names are those of `flyarray.data`."""
