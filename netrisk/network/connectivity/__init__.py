"""The chance that nodes are cut apart: the reduced graph, its exact solution and its samplers."""
