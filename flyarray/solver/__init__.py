"""Surface method of moments. Internal: use it through `elements` and `platforms`."""
