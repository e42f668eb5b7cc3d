"""A net as one SVG picture."""

import math
from collections.abc import Iterator, Mapping
from html import escape
from typing import TypeAlias

from netrisk.distributions import Distribution
from netrisk.io.files import PathLike
from netrisk.io.writing import save_text
from netrisk.petri.expressions import as_expression
from netrisk.petri.layout import MAX_LABEL_CHARACTERS, lay_out
from netrisk.petri.net import (
    ARC_KINDS,
    AnyNet,
    AnyTransition,
    ContinuousPlace,
    ContinuousTransition,
    Place,
    Transition,
    check_any_net,
    fluid_arcs,
    is_immediate,
    names_of,
    place_numbers,
    transitions_of,
)

Point: TypeAlias = tuple[float, float]

_INK, _GREY, _RED, _BLUE = "#1f2429", "#6b7278", "#b3282d", "#2f6fa8"
_PLACE_RADIUS, _BAR_REACH = 16, 9
_ARC_STYLES = {
    "inputs": f'stroke="{_GREY}" marker-end="url(#petri-arrow)"',
    "outputs": f'stroke="{_GREY}" marker-end="url(#petri-arrow)"',
    "reads": f'stroke="{_BLUE}" stroke-dasharray="6 3"',
    "inhibitors": f'stroke="{_RED}" marker-end="url(#petri-ring)"',
    "resets": f'stroke="{_RED}" stroke-dasharray="2 3" marker-end="url(#petri-arrow)"',
}
_MARKERS = (
    '<defs><marker id="petri-arrow" markerWidth="8" markerHeight="8" refX="7" refY="4" orient="auto">'
    f'<path d="M0 1L7 4L0 7z" fill="{_GREY}"/></marker>'
    '<marker id="petri-ring" markerWidth="8" markerHeight="8" refX="7" refY="4" orient="auto">'
    f'<circle cx="4" cy="4" r="3" fill="#fff" stroke="{_RED}"/></marker></defs>'
)
_DOTS = {1: [(0, 0)], 2: [(-5, 0), (5, 0)], 3: [(-5, 3), (5, 3), (0, -5)]}


def draw_net(net: AnyNet, path: PathLike | None = None) -> str:
    """Draw a net as self-contained SVG. Return the text, and save it if there is a `path`.

    Immediate transitions are thin bars, fixed delays grey boxes, and other delays white boxes. Read arcs
    are dashed, inhibitor arcs end in a ring, and resets are dotted. Hovering shows delays and guards.
    Continuous places are double circles, and continuous transitions hollow bars.
    """
    check_any_net(net)
    layout = lay_out(net)
    places, transitions = layout.positions[: len(net.places)], layout.positions[len(net.places) :]
    where = {name: places[at] for name, at in place_numbers(net).items()}
    width, height = round(layout.width), round(layout.height)
    size = f'width="{width}" height="{height}"'
    names = names_of(net.places) + names_of(net.transitions)
    placed = zip(transitions_of(net), transitions, strict=True)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {width} {height}" '
        f'role="img" font-family="system-ui, sans-serif" font-size="12" text-anchor="middle" fill="{_INK}">',
        f'<title>{escape(net.name)}</title>{_MARKERS}<rect {size} fill="#fff"/>',
        *(arc for each, at in placed for arc in _arcs(each, at, where)),
        *map(_place, net.places, places),
        *map(_transition, net.transitions, transitions),
        *(_text(_shortened(name), x, y - 22) for name, (x, y) in zip(names, layout.positions, strict=True)),
        "</svg>\n",
    ]
    svg = "\n".join(parts)
    if path is not None:
        save_text(svg, path)
    return svg


def _shortened(name: str) -> str:
    return name if len(name) <= MAX_LABEL_CHARACTERS else name[: MAX_LABEL_CHARACTERS - 1] + "…"


def _text(text: str, x: float, y: float) -> str:
    halo = 'stroke="#fff" stroke-width="3" stroke-linejoin="round" paint-order="stroke"'
    return f'<text x="{x:.1f}" y="{y:.1f}" {halo}>{escape(text)}</text>'


def _group(at: Point, hint: str, shapes: str) -> str:
    return f'<g transform="translate({at[0]:.1f} {at[1]:.1f})"><title>{escape(hint)}</title>{shapes}</g>'


def _place(place: Place | ContinuousPlace, at: Point) -> str:
    ring = f'<circle r="{_PLACE_RADIUS}" fill="#fff" stroke="{_INK}" stroke-width="1.5"/>'
    if isinstance(place, ContinuousPlace):
        inner = f'<circle r="{_PLACE_RADIUS - 3}" fill="none" stroke="{_INK}"/>'
        amount = _text(f"{place.marking:.3g}", 0, 4) if place.marking else ""
        return _group(at, place.name, ring + inner + amount)
    tokens = "".join(f'<circle cx="{x}" cy="{y}" r="3.5"/>' for x, y in _DOTS.get(place.tokens, ()))
    if place.tokens > len(_DOTS):
        tokens = _text(str(place.tokens), 0, 4)
    return _group(at, place.name, ring + tokens)


def _bar(width: int, fill: str) -> str:
    return f'<rect x="{-width / 2}" y="-16" width="{width}" height="32" fill="{fill}" stroke="{_INK}"/>'


def _transition(transition: AnyTransition, at: Point) -> str:
    if isinstance(transition, ContinuousTransition):
        bounds = [f"{rate:g} \N{MULTIPLICATION SIGN} {place}" for place, rate in transition.rates.items()]
        bounds += [f"{transition.max_rate:g}"] * math.isfinite(transition.max_rate)
        hint = [transition.name, *(f"at most {bound}" for bound in bounds)]
        return _group(at, "\n".join(hint), _bar(7, "#fff"))
    delay = transition.delay
    is_fixed = isinstance(delay, Distribution) and delay.family == "fixed"
    width, fill = (5, _INK) if is_immediate(transition) else (14, "#a9adb0" if is_fixed else "#fff")
    details = [
        f"delay: {as_expression(delay)}",
        *([f"guard: {transition.guard}"] if transition.guard else []),
        *(f"{name} = {as_expression(value)}" for name, value in transition.updates.items()),
    ]
    # An expression may hold characters, in a comment for one, that XML cannot.
    lines = ("".join(filter(str.isprintable, line)) for line in details)
    return _group(at, "\n".join([transition.name, *lines]), _bar(width, fill))


def _arc_weights(transition: AnyTransition) -> dict[str, Mapping[str, float]]:
    if isinstance(transition, Transition):
        return {kind: getattr(transition, kind) for kind in (*ARC_KINDS, "resets")}
    watched = {place: 1 for place in transition.rates if place not in transition.inputs}
    return {kind: fluid_arcs(transition, kind) for kind in ("inputs", "outputs")} | {"reads": watched}


def _arcs(transition: AnyTransition, at: Point, places: dict[str, Point]) -> Iterator[str]:
    by_place: dict[str, list[tuple[str, float]]] = {}
    for kind, weights in _arc_weights(transition).items():
        for place, weight in weights.items():
            by_place.setdefault(place, []).append((kind, weight))
    for place, between in by_place.items():
        for rank, (kind, weight) in enumerate(between):
            yield _arc(kind, weight, places[place], at, bow=30 * (rank - (len(between) - 1) / 2))


def _arc(kind: str, weight: float, place: Point, transition: Point, bow: float) -> str:
    """Arcs between the same two nodes bow apart."""
    (px, py), (tx, ty) = place, transition
    length = math.dist(place, transition)
    bend = (px + tx) / 2 + bow * (py - ty) / length, (py + ty) / 2 + bow * (tx - px) / length
    share = (_PLACE_RADIUS + 1) / math.dist(place, bend)
    at_place = px + share * (bend[0] - px), py + share * (bend[1] - py)
    slope = (bend[1] - ty) / math.dist(transition, bend)
    at_transition = tx + math.copysign(_BAR_REACH, px - tx), ty + 15 * slope
    points = (at_place, bend, at_transition)[:: -1 if kind in ("outputs", "resets") else 1]
    curve = "M{} Q{} {}".format(*(f"{x:.1f} {y:.1f}" for x, y in points))
    path = f'<path d="{curve}" fill="none" stroke-width="1.2" {_ARC_STYLES[kind]}/>'
    number = str(weight) if isinstance(weight, int) else f"{weight:.3g}"
    label = f"={number}" if kind == "resets" else number if weight != 1 else ""
    return path + (_text(label, bend[0], bend[1] + 4) if label else "")
