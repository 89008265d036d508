"""Reading and writing measurements, far fields and saved results."""

from flyarray.data.networks.api import read_network, write_network

__all__ = ["read_network", "write_network"]
