"""Reading place/transition nets from PNML (ISO/IEC 15909-2), and from the dialect of ProM and pm4py."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeAlias
from xml.etree.ElementTree import Element

from netrisk import distributions
from netrisk._core.checks import check_choice, formerly
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.distributions import Distribution
from netrisk.io.files import PathLike, input_file
from netrisk.io.toml_files import naming
from netrisk.io.xml_files import read_xml
from netrisk.petri.expressions import as_expression
from netrisk.petri.net import ARC_KINDS, AnyNet, ContinuousNet, Net, Place, Transition, arcs, is_immediate
from netrisk.petri.pnml import extension
from netrisk.petri.pnml.extension import TOOL, read_extension, tool_element, transition_options

# By transition id and kind of arc, the weight for each place
Wiring: TypeAlias = dict[str, dict[str, Counter[str]]]

MAX_BYTES = 100 * 1024**2
MAX_ELEMENTS = 3_000_000
_REFERENCES = ("referencePlace", "referenceTransition")
_COLOURS = ("hlinitialMarking", "hlinscription", "condition")
_FROM_A_PLACE = {
    "normal": "inputs",
    "inhibitor": "inhibitors",
    "read": "reads",
    "test": "reads",
    "reset": "resets",
}

# ProM and pm4py both write this element, and give different meanings to its parameters.
_TIMING_TOOL = "StochasticPetriNet"
DIALECTS = {
    "prom": "ProM does: uniform by its two ends, exponential by its mean",
    "pm4py": "pm4py does: uniform by its start and width, exponential by its rate",
}
_LEAST_WEIGHT = 1e-12


# `Any` stands for a ContinuousNet, so that typed callers who expect a Net need no check.
@formerly(path="source")
def read_pnml(source: PathLike, *, dialect: str | None = None, preselect: bool = False) -> Net | Any:
    """Read a place/transition net, with the timing that netrisk, ProM or pm4py wrote.

    Pages are merged. A place or transition keeps its displayed name, or its id where that name is missing
    or shared. Transitions without timing are immediate. A `ContinuousNet` that netrisk wrote comes back as
    one.

    Parameters
    ----------
    dialect
        "prom" or "pm4py", which give different meanings to the same timing parameters. By default it is
        told from the file, and `net.notes` says which was taken.
    preselect
        Settle conflicts by weight alone, as process models often intend, and not by a race of delays. Each
        timed transition "x" gains an immediate "start x" and a place "during x".
    """
    if dialect is not None:
        check_choice("dialect", dialect, DIALECTS)
    notes = Notes()
    file = input_file(source, notes)
    root = read_xml(
        file, notes, kind="PNML", remedy="Export it again.", max_bytes=MAX_BYTES, max_elements=MAX_ELEMENTS
    )
    nets = [root] if root.tag == "net" else root.findall("net")
    if not nets:
        raise InputError(f"{file} holds no <net>. Check that it is a PNML file.")
    if len(nets) > 1:
        notes.warn(f"{file.name} holds {len(nets):,} nets, and only the first was read.", "several_nets")
    with naming(str(file)):
        net = _net(nets[0], dialect, notes)
        if isinstance(net, ContinuousNet):
            if preselect:
                raise InputError("a continuous net has no delays to preselect. Leave preselect out.")
            return net
        if preselect:
            return _preselected(net)
    if tool_element(nets[0], TOOL) is None:
        _warn_if_outrun(net)
    return net


def _net(net: Element, dialect: str | None, notes: Notes) -> AnyNet:
    if any(element.tag in _COLOURS for element in net.iter()):
        raise InputError("this is a coloured net. Unfold it into a place/transition net first.")
    contents = list(_contents(net))
    nodes = _nodes(contents)
    places = {key: node for key, node in nodes.items() if node.tag == "place"}
    transitions = {key: node for key, node in nodes.items() if node.tag == "transition"}
    is_ours = tool_element(net, TOOL) is not None
    names = _names(places, verbatim=is_ours) | _names(transitions, verbatim=is_ours)
    if dialect is None:
        dialect = _likely_dialect(list(places.values()))
        if any(tool_element(node, _TIMING_TOOL) is not None for node in transitions.values()):
            notes.assume(f"Delays were read as {DIALECTS[dialect]}. Set dialect to change that.", "dialect")
    wiring: Wiring = {key: {kind: Counter() for kind in (*ARC_KINDS, "resets")} for key in transitions}
    origins = _origins(nodes)
    for arc in (element for element in contents if element.tag == "arc"):
        with naming(f"arc {arc.get('id')!r}"):
            _wire(arc, origins, names, wiring)
    title, options = net.findtext("name/text", ""), read_extension(net, ("variables", "continuous"))
    if options.pop("continuous", False):
        return _continuous_net(title, nodes, names, wiring, notes)
    made = []
    for key, node in transitions.items():
        with naming(f"transition {key!r}"):
            timed = _timing_options(node, dialect, notes) | transition_options(node)
        # A reset arc empties its place before the outputs arrive.
        resets = {place: wiring[key]["outputs"][place] for place in wiring[key]["resets"]}
        made.append(Transition(names[key], **{**wiring[key], "resets": resets, **timed}))
    return Net(
        [Place(names[key], tokens=_count(node, "initialMarking", 0)) for key, node in places.items()],
        made,
        name=title if is_ours else title.strip() or net.get("id", "").strip() or "net",
        notes=notes,
        **options,
    )


def _continuous_net(
    title: str, nodes: dict[str, Element], names: dict[str, str], wiring: Wiring, notes: Notes
) -> ContinuousNet:
    places, transitions, limits = [], [], {}
    for key, node in nodes.items():
        with naming(f"{node.tag} {key!r}"):
            if node.tag == "place":
                place, limit = extension.read_place(names[key], node)
                places.append(place)
                limits.update(limit)
            elif node.tag == "transition":
                if any(wiring[key][kind] for kind in ("reads", "inhibitors", "resets")):
                    raise InputError("a continuous net has only ordinary arcs.")
                transitions.append(extension.read_flow(names[key], node, wiring[key]))
    return ContinuousNet(places, transitions, limits=limits, name=title, notes=notes)


def _contents(page: Element) -> Iterator[Element]:
    """Only pages are entered: elsewhere, as in final markings, a <place> is not a place."""
    for child in page:
        yield from _contents(child) if child.tag == "page" else [child]


def _nodes(contents: list[Element]) -> dict[str, Element]:
    nodes: dict[str, Element] = {}
    for node in contents:
        if node.tag in ("place", "transition", *_REFERENCES):
            key = node.get("id", "")
            if not key.strip():
                raise InputError(f"a <{node.tag}> has no id.")
            if nodes.setdefault(key, node) is not node:
                raise InputError(f"the id {key!r} is used twice.")
    return nodes


def _names(nodes: dict[str, Element], *, verbatim: bool) -> dict[str, str]:
    shown = {key: _label(node, "name") for key, node in nodes.items()}
    if not verbatim:
        shown = {key: " ".join(name.split()) for key, name in shown.items()}
    uses = Counter(shown.values())
    if all(shown.values()) and len(uses) == len(shown):
        return shown
    return {
        key: name if name and uses[name] == 1 and name not in nodes else key for key, name in shown.items()
    }


def _origins(nodes: dict[str, Element]) -> dict[str, str]:
    """The place or transition that each id stands for."""
    origins = {key: key for key, node in nodes.items() if node.tag not in _REFERENCES}
    for key in nodes:
        chain = set()
        while key not in origins:
            if key in chain or key not in nodes:
                raise InputError(f"a reference to {key!r} leads to no place or transition.")
            chain.add(key)
            key = nodes[key].get("ref", "")
        origins.update(dict.fromkeys(chain, origins[key]))
    return origins


def _wire(arc: Element, origins: dict[str, str], names: dict[str, str], wiring: Wiring) -> None:
    for end in ("source", "target"):
        if arc.get(end) not in origins:
            raise InputError(f"its {end} {arc.get(end)!r} is not in the net.")
    source, target = origins[arc.attrib["source"]], origins[arc.attrib["target"]]
    if (source in wiring) == (target in wiring):
        raise InputError("it must join a place and a transition.")
    is_half_of_read = read_extension(arc, ("read",)).get("read")
    style = "read" if is_half_of_read else check_choice("its type", _arc_type(arc), _FROM_A_PLACE)
    weight = _count(arc, "inscription", 1)
    if target in wiring:
        weights, place = wiring[target][_FROM_A_PLACE[style]], names[source]
        if style == "normal" or place not in weights:
            weights[place] += weight
        else:
            weights[place] = (min if style == "inhibitor" else max)(weights[place], weight)
    elif style == "normal":
        wiring[source]["outputs"][names[target]] += weight
    elif not is_half_of_read:
        raise InputError(f"an arc of type {style} must start at a place.")


def _arc_type(arc: Element) -> str:
    typed = arc.find("type")
    given = _label(arc, "arctype") or _label(arc, "type") or (arc if typed is None else typed).get("value")
    return (given or arc.get("type") or "normal").strip().lower()


def _label(element: Element, tag: str) -> str:
    label = element.find(tag)
    if label is None:
        return element.get(tag, "") if tag != "type" else ""
    return label.findtext("text") or label.findtext("value") or (label.text or "").strip()


def _count(element: Element, tag: str, default: int) -> int:
    text = _label(element, tag).strip()
    if not text:
        return default
    if match := re.fullmatch(r"(?:Default,)?\+?([0-9]{1,18})(?:\.0)?", text):
        return int(match[1])
    raise InputError(f"the {tag} of {element.get('id')!r} must be a whole number, not {text[:40]!r}.")


def _likely_dialect(places: list[Element]) -> str:
    """ProM marks every place as its own, and pm4py none."""
    return "prom" if any(tool_element(place, "ProM") is not None for place in places) else "pm4py"


def _timing_options(transition: Element, dialect: str, notes: Notes) -> dict[str, Any]:
    timing = tool_element(transition, _TIMING_TOOL)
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


def _warn_if_outrun(net: Net) -> None:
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


def _preselected(net: Net) -> Net:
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
