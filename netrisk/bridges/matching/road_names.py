"""Whether two spellings, such as "SW 4TH AVE" and "Southwest 4th Avenue", name the same road."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

# A numbering system and a number. The system is "" where the text leaves it open, as in "Hwy 26".
Route: TypeAlias = tuple[str, int]

_STREET = "st|street|av|ave|avenue|blvd|boulevard|dr|drive|ln|lane|pl|place|pkwy|parkway"
_ROAD = "rd|road|hwy|hy|highway|route|rte|rt|ruta|fwy|freeway|expressway"
_RAMP = r"conn?s?|connector|connection|(?:on|off)?ramps?|rmp"
_COMMON = re.compile(
    rf"{_STREET}|{_ROAD}|{_RAMP}|[nsew]b?|[ns][ew]|(?:north|south)?(?:east|west)?(?:bound)?|way|bridge|br|"
    "the|of|and|to|from|on|off|over|co|county|city|state|local|streets|frontage|old|both|decks|"
    "calle|avenida|camino|puente|de|del|la|el|los|las|rue|du|le|pont|via|strasse|[a-z]"
)
_NOT_A_ROAD = re.compile(
    r"\b(?:river|riv|rv|creek|crk|cr|ck|run|fork|branch|brook|stream|wash|canal|ditch|slough|bayou|lake|bay|"
    r"draw|gulch|canyon|viaduct|bridge|rio|estero|quebrada|riviere)\b(?! ?\d)"
)
_SYSTEMS = {
    **dict.fromkeys(("i", "ih", "interstate"), "interstate"),
    **dict.fromkeys(("us", "ush"), "us"),
    **dict.fromkeys(("cr", "co", "county"), "county"),
    **dict.fromkeys(("", *_ROAD.split("|")), ""),
}
_BOUND = {"n": (0, 1), "e": (1, 0), "s": (0, -1), "w": (-1, 0)}


class RoadName(NamedTuple):
    """What tells a road from others."""

    words: frozenset[str]
    routes: frozenset[Route]

    def agrees_with(self, other: "RoadName") -> bool:
        shared = len(self.words & other.words)
        if shared and (2 * shared > min(len(self.words), len(other.words))):
            return True
        return any(
            number == other_number and (system == other_system or not system or not other_system)
            for system, number in self.routes
            for other_system, other_number in other.routes
        )

    def contradicts(self, other: "RoadName") -> bool:
        """Both have a name, or both a number, and nothing agrees. A numbered road may have any name."""
        comparable = (self.words and other.words and not self.routes) or (self.routes and other.routes)
        return bool(comparable) and not self.agrees_with(other)


def plain_text(text: str) -> str:
    """Lower case, without accents or full stops."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("u.s.", "us "))
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).replace(".", " ")


def road_name(text: str, aliases: Mapping[int, Route] | None = None) -> RoadName:
    """`aliases` gives the signed route of each of an agency's own highway numbers."""
    text = re.sub(rf"\b(?:{_RAMP})(?:'s)?\W*\d+\b", " ", plain_text(text))
    numbered_street = rf"(?<!\d)0*(\d{{1,4}})(?: ?(?:st|nd|th)|rd| (?:{_STREET}))\b"
    words = set(re.findall(numbered_street, text))
    text = re.sub(numbered_street, " ", text)
    text = re.sub(rf"\b(interstate|us|state|county|co)[ -]+(?:{_ROAD})\b", r"\1", text)
    numbered_route = r"(?:\b([a-z]+)[ -]*|\b)(\d{1,5})[a-z]{0,2}\b"
    routes = set()
    for prefix, number in re.findall(numbered_route, text):
        route = (_SYSTEMS.get(prefix, "other"), int(number))
        routes.add((aliases or {}).get(route[1], route) if not route[0] else route)
    text = re.sub(numbered_route, " ", text)
    words |= {word for word in re.findall(r"[^\W\d_]+", text) if not _COMMON.fullmatch(word)}
    return RoadName(frozenset(words), frozenset(routes))


def crossed_roads(text: str, aliases: Mapping[int, Route] | None = None) -> list[RoadName]:
    """The roads among what a bridge crosses. Cow Creek is not one, and must not rule out Cow Creek Road."""
    parts = re.split(r"[&,;/]|\band\b", plain_text(text))
    is_road = re.compile(rf"\b(?:{_STREET}|{_ROAD})\b").search
    return [road_name(part, aliases) for part in parts if is_road(part) or not _NOT_A_ROAD.search(part)]


def highway_aliases(names: Iterable[str]) -> dict[int, Route]:
    """Learn from names such as "I-5 (HWY 001)" what a bare "Hwy 1" means elsewhere in the same inventory."""
    seen: dict[int, Counter[Route]] = defaultdict(Counter)
    for name in names:
        if both := re.match(r"([^(]+)\(h[a-z]*y ?(\d{1,4})\)", name.lower()):
            seen[int(both[2])].update(sorted(road_name(both[1]).routes))
    return {number: routes.most_common(1)[0][0] for number, routes in seen.items() if routes}


def is_ramp(text: str) -> bool:
    return bool(re.search(rf"\b(?:{_RAMP}|to)\b|\) ?co$", text.lower()))


def travel_direction(text: str) -> tuple[int, int]:
    """East and north for a bridge that names one carriageway, as in "I 40; EB"; else (0, 0)."""
    found = re.findall(r"(?<![a-z])(?:([nesw])b|(north|east|south|west) ?bound)\b", text.lower())
    letters = {(short or long)[0] for short, long in found}
    return _BOUND[letters.pop()] if len(letters) == 1 else (0, 0)
