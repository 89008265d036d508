"""What every layer shares. Internal: the public names are those that `flyarray` exports."""
