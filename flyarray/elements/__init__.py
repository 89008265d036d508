"""Formula, solved and measured elements."""
