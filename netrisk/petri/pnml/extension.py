"""What standard PNML cannot say, as JSON in `<toolspecific tool="netrisk">`. There, null is infinity."""

import json
import math
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from netrisk._core.errors import InputError
from netrisk.distributions import Distribution, as_record, from_record
from netrisk.petri.net import ContinuousNet, ContinuousPlace, ContinuousTransition, Transition, fluid_arcs

TOOL, VERSION = "netrisk", "1"
TRANSITION_FIELDS = ("delay", "priority", "weight", "memory", "guard", "updates", "resets", "restarts")
_PLAIN = Transition("plain")


def add_extension(element: Element, content: dict[str, Any]) -> None:
    if content:
        text = json.dumps(content, default=as_record, ensure_ascii=True)
        SubElement(element, "toolspecific", tool=TOOL, version=VERSION).text = text


def tool_element(element: Element, tool: str) -> Element | None:
    return next((child for child in element.findall("toolspecific") if child.get("tool") == tool), None)


def read_extension(element: Element, fields: tuple[str, ...]) -> dict[str, Any]:
    ours = tool_element(element, TOOL)
    if ours is None:
        return {}
    if ours.get("version") != VERSION:
        raise InputError(
            f"its extension has version {ours.get('version')!r}, not {VERSION}. Upgrade netrisk."
        )
    try:
        content = json.loads(ours.text or "", parse_int=_bounded_integer)
    except (ValueError, RecursionError) as error:
        raise InputError(f"its netrisk extension is not valid JSON ({error}).") from error
    if not isinstance(content, dict) or not set(content) <= set(fields):
        raise InputError(f"its netrisk extension may hold only {', '.join(fields)}.")
    return content


def transition_record(transition: Transition | ContinuousTransition) -> dict[str, Any]:
    """The fields that differ from those of a plain transition."""
    if isinstance(transition, ContinuousTransition):
        return _flow_record(transition)
    values = {name: getattr(transition, name) for name in TRANSITION_FIELDS}
    return {name: value for name, value in values.items() if value != getattr(_PLAIN, name)}


def transition_options(element: Element) -> dict[str, Any]:
    options = read_extension(element, TRANSITION_FIELDS)
    if "delay" in options:
        options["delay"] = _amount(options["delay"])
    if isinstance(options.get("updates"), dict):
        options["updates"] = {name: _amount(value) for name, value in options["updates"].items()}
    return options


def _amount(value: object) -> Distribution | object:
    return from_record(value) if isinstance(value, dict) else value


def _bounded_integer(text: str) -> int | float:
    """A float stands in for a number too long for any field, so that the usual checks refuse it."""
    return int(text) if len(text) < 20 else float(text)


def place_record(place: ContinuousPlace, net: ContinuousNet) -> dict[str, Any]:
    record: dict[str, Any] = {"marking": place.marking} if place.marking else {}
    if place.name in net.limits:
        record["limit"] = [None if math.isinf(bound) else bound for bound in net.limits[place.name]]
    return record


def _flow_record(transition: ContinuousTransition) -> dict[str, Any]:
    """The fields that differ from their defaults, and the weights of arcs other than 1."""
    record: dict[str, Any] = {
        kind: {place: weight for place, weight in fluid_arcs(transition, kind).items() if weight != 1}
        for kind in ("inputs", "outputs")
    }
    record |= {name: getattr(transition, name) for name in ("rates", "max_rate", "weight")}
    plain = {"max_rate": math.inf, "weight": 1}
    return {name: value for name, value in record.items() if value != plain.get(name, {})}


def read_place(name: str, node: Element) -> tuple[ContinuousPlace, dict[str, Any]]:
    """The place, and its entry in the net's limits if it has one."""
    record = read_extension(node, ("marking", "limit"))
    limit = record.get("limit")
    if isinstance(limit, list):
        limit = [math.inf if bound is None else bound for bound in limit]
    return ContinuousPlace(name, marking=record.get("marking", 0)), {} if limit is None else {name: limit}


def read_flow(name: str, node: Element, arcs: dict[str, Any]) -> ContinuousTransition:
    """The standard arcs say which places it joins, and the extension holds their real weights."""
    options = read_extension(node, ("inputs", "outputs", "rates", "max_rate", "weight"))
    for kind in ("inputs", "outputs"):
        if isinstance(real := options.get(kind, {}), dict):
            options[kind] = {place: real.get(place, count) for place, count in arcs[kind].items()}
    return ContinuousTransition(name, **options)
