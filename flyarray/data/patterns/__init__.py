"""Files of far fields. Internal: the public names are those of `flyarray.data`."""
