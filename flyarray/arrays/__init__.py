"""Periodic and random arrays of any antenna."""
