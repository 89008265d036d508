"""Files of S-parameters. Internal: the public names are those of `flyarray.data`."""
