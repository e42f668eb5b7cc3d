"""People and facilities on the network, and the land that it serves."""
