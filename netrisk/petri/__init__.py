"""Stochastic and continuous Petri nets: building, simulating, analysing, exchanging and drawing them."""

from netrisk.petri.continuous_simulation import Flow, flow
from netrisk.petri.ctmc import MarkovChain, markov_chain
from netrisk.petri.drawing import draw_net
from netrisk.petri.invariants import place_invariants, transition_invariants
from netrisk.petri.net import ContinuousNet, ContinuousPlace, ContinuousTransition, Net, Place, Transition
from netrisk.petri.pnml.reading import read_pnml
from netrisk.petri.pnml.writing import write_pnml
from netrisk.petri.reachability import ReachabilityGraph, reachability_graph
from netrisk.petri.simulation import Simulation, simulate, trace

__all__ = [
    "ContinuousNet",
    "ContinuousPlace",
    "ContinuousTransition",
    "Flow",
    "MarkovChain",
    "Net",
    "Place",
    "ReachabilityGraph",
    "Simulation",
    "Transition",
    "draw_net",
    "flow",
    "markov_chain",
    "place_invariants",
    "reachability_graph",
    "read_pnml",
    "simulate",
    "trace",
    "transition_invariants",
    "write_pnml",
]
