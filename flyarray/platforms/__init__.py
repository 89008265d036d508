"""Bodies, mounts and flyers."""
