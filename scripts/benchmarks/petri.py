"""Firings per second of `netrisk.petri.simulate` against SNAKES, on the same net and one thread each.

pip install snakes
python -m scripts.benchmarks.petri [NET.pnml]

Both play the token game: fire one of the enabled transitions, each as likely as the others. SNAKES has no
clock, so it draws no delays, while netrisk gets the same choice from a race of equal exponential delays.
Without a file, the net is a Kanban system, as in the Model Checking Contest.
"""

import random
import statistics
import sys
import time
from dataclasses import replace
from typing import Any

from snakes import nets

from netrisk import petri
from netrisk.distributions import exponential
from netrisk.petri.net import arcs, token_changes

TARGET_RATIO = 200
ROUNDS = 5
RUN_TIME = 100.0
PEER_RUNS, OWN_RUNS = 20, 5000


def kanban(cards: int = 5) -> petri.Net:
    """Four cells. Parts pass from the first to the second and third together, and on to the fourth."""
    places, transitions = [], []
    for cell in "1234":
        places += [petri.Place(f"cards{cell}", tokens=cards)]
        places += [petri.Place(stage + cell) for stage in ("machine", "back", "out")]
        transitions += [
            petri.Transition(name + cell, inputs=[source + cell], outputs=[target + cell])
            for name, source, target in (
                ("redo", "machine", "back"),
                ("retry", "back", "machine"),
                ("pass", "machine", "out"),
            )
        ]
    for name, leaving, entering in (
        ("enter", "", "1"),
        ("fork", "1", "23"),
        ("join", "23", "4"),
        ("leave", "4", ""),
    ):
        inputs = [f"out{cell}" for cell in leaving] + [f"cards{cell}" for cell in entering]
        outputs = [f"cards{cell}" for cell in leaving] + [f"machine{cell}" for cell in entering]
        transitions.append(petri.Transition(name, inputs=inputs, outputs=outputs))
    return petri.Net(places, transitions, name="Kanban")


def as_snakes(net: petri.Net) -> Any:
    """With plain black tokens, no type checks and no variables to bind: the cheapest net that SNAKES has."""
    peer = nets.PetriNet(net.name)
    for place in net.places:
        peer.add_place(nets.Place(place.name, [nets.dot] * place.tokens))
    for transition in net.transitions:
        peer.add_transition(nets.Transition(transition.name))
        for kind, add in (("inputs", peer.add_input), ("outputs", peer.add_output)):
            for name, weight in arcs(transition, kind).items():
                token = nets.Value(nets.dot)
                add(name, transition.name, token if weight == 1 else nets.MultiArc([token] * weight))
    return peer


def snakes_rate(net: petri.Net, firings_per_run: int) -> float:
    """Skips the search for modes, and looks again only at the transitions that a firing bears on."""
    peer, mode, chance = as_snakes(net), nets.Substitution(), random.Random(0)
    start_marking = peer.get_marking()
    transitions = [peer.transition(each.name) for each in net.transitions]
    affected = [
        [at for at, other in enumerate(net.transitions) if token_changes(each).keys() & other.inputs]
        for each in net.transitions
    ]
    firings, start = 0, time.perf_counter()
    for _ in range(PEER_RUNS):
        peer.set_marking(start_marking)
        enabled = [each.enabled(mode) for each in transitions]
        for _ in range(firings_per_run):
            if not (choices := [at for at, is_enabled in enumerate(enabled) if is_enabled]):
                break
            chosen = chance.choice(choices)
            transitions[chosen].fire(mode)
            firings += 1
            for at in affected[chosen]:
                enabled[at] = transitions[at].enabled(mode)
    return firings / (time.perf_counter() - start)


def netrisk_rate(net: petri.Net) -> tuple[float, int]:
    """The rate of the whole call, frames included, and the mean firings in a run."""
    start = time.perf_counter()
    result = petri.simulate(net, RUN_TIME, samples=OWN_RUNS, workers=1)
    seconds = time.perf_counter() - start
    firings = int(result.firings.to_numpy().sum())
    return firings / seconds, round(firings / OWN_RUNS)


def main(plain: petri.Net) -> int:
    if any(each.reads or each.inhibitors or each.resets or each.guard for each in plain.transitions):
        raise SystemExit("The comparison needs a plain place/transition net.")
    net = replace(plain, transitions=[replace(each, delay=exponential(rate=1)) for each in plain.transitions])
    _, length = netrisk_rate(net)  # compiles the kernel
    rounds = [(netrisk_rate(net)[0], snakes_rate(net, length)) for _ in range(ROUNDS)]
    ours, theirs = (statistics.median(rates) for rates in zip(*rounds, strict=True))
    print(
        f"{net.name}: {len(net.places)} places, {len(net.transitions)} transitions, {length:,} firings a run"
    )
    print(f"netrisk {ours:,.0f} and SNAKES {theirs:,.0f} firings a second (medians of {ROUNDS})")
    print(f"{ours / theirs:.0f} times as fast; the target is {TARGET_RATIO}")
    return int(ours / theirs < TARGET_RATIO)


if __name__ == "__main__":
    sys.exit(main(petri.read_pnml(sys.argv[1]) if sys.argv[1:] else kanban()))
