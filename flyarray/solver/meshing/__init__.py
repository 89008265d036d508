"""Triangle meshes: making, refining, joining and checking them."""
