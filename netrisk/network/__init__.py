"""The network, its readers, its places and its indicators."""

from netrisk.network.indicators import Indicators, network_indicators
from netrisk.network.model import Network
from netrisk.network.places.population import add_places
from netrisk.network.readers.download import download_network
from netrisk.network.readers.networkx_graphs import from_networkx, to_networkx
from netrisk.network.readers.reading import read_network
from netrisk.network.readers.trip_table import read_demand

__all__ = [
    "Indicators",
    "Network",
    "add_places",
    "download_network",
    "from_networkx",
    "network_indicators",
    "read_demand",
    "read_network",
    "to_networkx",
]
