"""Reading and writing networks, patterns and solved results."""
