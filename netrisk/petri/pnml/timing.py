"""The `StochasticPetriNet` element of ProM and pm4py, which give different meanings to its parameters."""

import math
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

from netrisk import distributions
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.distributions import Distribution
from netrisk.petri.expressions import as_expression
from netrisk.petri.net import Net, Place, Transition, arcs, is_immediate
from netrisk.petri.pnml.extension import tool_element

TOOL = "StochasticPetriNet"
DIALECTS = {
    "prom": "ProM does: uniform by its two ends, exponential by its mean",
    "pm4py": "pm4py does: uniform by its start and width, exponential by its rate",
}
_LEAST_WEIGHT = 1e-12


def likely_dialect(places: list[Element]) -> str:
    """ProM marks every place as its own, and pm4py none."""
    return "prom" if any(tool_element(place, "ProM") is not None for place in places) else "pm4py"


def timing_options(transition: Element, dialect: str, notes: Notes) -> dict[str, Any]:
    timing = tool_element(transition, TOOL)
    if timing is None:
        return {}
    given = {item.get("key"): (item.text or "").strip() for item in timing.findall("property")}
    family = given.get("distributionType", "IMMEDIATE").upper()
    numbers = [_number(text) for text in given.get("distributionParameters", "").split(";") if text.strip()]
    priority, weight = _number(given.get("priority") or "0"), _number(given.get("weight") or "1")
    if weight == 0:
        notes.assume(f"A transition of weight 0 was given a weight of {_LEAST_WEIGHT:g}.", "zero_weight")
    return {
        "delay": _delay(family, numbers, dialect),
        "priority": int(priority) if priority.is_integer() else priority,
        "weight": weight or _LEAST_WEIGHT,
    }


def warn_if_outrun(net: Net) -> None:
    """Process models often put a timed transition against an immediate one, meaning a choice by weight."""
    at_once = {frozenset(arcs(each, "inputs").items()) for each in net.transitions if is_immediate(each)}
    for each in net.transitions:
        if not is_immediate(each) and frozenset(arcs(each, "inputs").items()) in at_once:
            net.notes.warn(
                f"Transition {each.name!r} always loses its tokens to an immediate one. "
                "If weights should decide, read the file with preselect=True.",
                "outrun",
            )
            return


def preselected(net: Net) -> Net:
    """Each timed transition first wins its tokens by weight, and holds them while its delay runs."""
    places, transitions = list(net.places), []
    for each in net.transitions:
        if is_immediate(each):
            transitions.append(replace(each, priority=0))
            continue
        busy = f"during {each.name}"
        places.append(Place(busy))
        transitions += [
            Transition(
                f"start {each.name}",
                inputs=each.inputs,
                outputs=[busy],
                reads=each.reads,
                inhibitors=each.inhibitors,
                guard=each.guard,
                weight=each.weight,
            ),
            replace(each, inputs=[busy], reads=(), inhibitors=(), guard=None),
        ]
    return replace(net, places=places, transitions=transitions)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError as error:
        raise InputError(f"{text[:40]!r} in its timing is not a number.") from error


def _delay(family: str, numbers: list[float], dialect: str) -> float | Distribution | str:
    match family, numbers:
        case "IMMEDIATE", _:
            return 0.0
        case "DETERMINISTIC", [value]:
            return value
        case "EXPONENTIAL", [value] if value > 0:
            return distributions.exponential(rate=1 / value if dialect == "prom" else value)
        case "UNIFORM", [low, second]:
            high = second if dialect == "prom" else low + second
            return low if low == high else distributions.uniform(low, high)
        case "NORMAL", [mean, deviation]:
            return distributions.normal(mean=mean, deviation=deviation) if deviation else mean
        case "LOGNORMAL", [log_mean, log_deviation]:
            return distributions.lognormal(log_mean=log_mean, log_deviation=log_deviation)
        case "LOGNORMAL", [log_deviation, shift, median] if median > 0:
            shape = distributions.lognormal(log_mean=math.log(median), log_deviation=log_deviation)
            return f"max({as_expression(shape)} + {shift!r}, 0)" if shift else shape
    raise InputError(
        f"a delay of type {family[:40]!r} with parameters {numbers[:4]} cannot be used. The types are "
        "IMMEDIATE, DETERMINISTIC, EXPONENTIAL, UNIFORM, NORMAL and LOGNORMAL."
    )
