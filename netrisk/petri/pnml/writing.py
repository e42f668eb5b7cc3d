"""Writing a net as PNML."""

from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from netrisk.io.files import PathLike
from netrisk.io.writing import save_text
from netrisk.petri.layout import lay_out
from netrisk.petri.net import (
    MAX_TOKENS,
    AnyNet,
    AnyTransition,
    ContinuousNet,
    Transition,
    arcs,
    check_any_net,
    fluid_arcs,
    place_numbers,
    transitions_of,
)
from netrisk.petri.pnml.extension import add_extension, place_record, transition_record

_GRAMMAR = "http://www.pnml.org/version-2009/grammar"
# A read arc goes out as an arc each way, which is what it means to a tool without read arcs.
_ARC_WAYS = [("inputs", "in"), ("outputs", "out"), ("reads", "in"), ("reads", "out"), ("inhibitors", "in")]


def write_pnml(net: AnyNet, path: PathLike) -> None:
    """Save a net, so that `read_pnml` gives an equal one. A failure leaves an earlier file whole.

    Other tools see a place/transition net. Timing, guards, variables and resets go into `toolspecific`
    elements, which they pass over. So do the rates of a continuous net and its real markings and weights,
    which they see rounded.
    """
    check_any_net(net)
    root = Element("pnml", xmlns=f"{_GRAMMAR}/pnml")
    body = SubElement(root, "net", id="net", type=f"{_GRAMMAR}/ptnet")
    _add_label(body, "name", net.name)
    if isinstance(net, ContinuousNet):
        add_extension(body, {"continuous": True})
        places = [(each.name, _whole(each.marking), place_record(each, net)) for each in net.places]
    else:
        add_extension(body, {"variables": net.variables})
        places = [(each.name, each.tokens, {}) for each in net.places]
    page = SubElement(body, "page", id="page")
    positions = iter(lay_out(net).positions)
    for at, (name, tokens, record) in enumerate(places):
        node = _add_node(page, "place", f"p{at}", name, next(positions))
        if tokens:
            _add_label(node, "initialMarking", tokens)
        add_extension(node, record)
    for at, transition in enumerate(transitions_of(net)):
        node = _add_node(page, "transition", f"t{at}", transition.name, next(positions))
        add_extension(node, transition_record(transition))
    ids = {name: f"p{at}" for name, at in place_numbers(net).items()}
    for at, transition in enumerate(transitions_of(net)):
        page.extend(list(_arcs(transition, f"t{at}", ids)))
    indent(root)
    save_text(f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n', path)


def _whole(amount: float) -> int:
    return min(round(amount), MAX_TOKENS)


def _weights(transition: AnyTransition, kind: str) -> Mapping[str, int]:
    if isinstance(transition, Transition):
        return arcs(transition, kind)
    real = fluid_arcs(transition, kind) if kind in ("inputs", "outputs") else {}
    return {place: max(_whole(weight), 1) for place, weight in real.items()}


def _add_label(element: Element, tag: str, value: object) -> None:
    SubElement(SubElement(element, tag), "text").text = str(value)


def _add_node(page: Element, tag: str, key: str, name: str, position: tuple[float, float]) -> Element:
    node = SubElement(page, tag, id=key)
    _add_label(node, "name", name)
    SubElement(SubElement(node, "graphics"), "position", x=f"{position[0]:.0f}", y=f"{position[1]:.0f}")
    return node


def _arcs(transition: AnyTransition, key: str, ids: dict[str, str]) -> Iterator[Element]:
    for kind, way in _ARC_WAYS:
        for place, weight in _weights(transition, kind).items():
            source, target = (ids[place], key) if way == "in" else (key, ids[place])
            arc = Element("arc", id=f"{source}-{target}-{kind}", source=source, target=target)
            if weight != 1:
                _add_label(arc, "inscription", weight)
            if kind == "reads":
                add_extension(arc, {"read": True})
            elif kind == "inhibitors":
                _add_label(arc, "arctype", "inhibitor")
            yield arc
