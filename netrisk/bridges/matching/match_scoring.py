"""Choosing, among the links near a structure, those that it carries."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from netrisk._core.arrays import Bools
from netrisk.bridges.inventory.nbi import CULVERT
from netrisk.bridges.inventory.tagged import link_text, tagged_links
from netrisk.bridges.matching import road_names
from netrisk.bridges.matching.spatial_index import LinkLines
from netrisk.network.model import Network, link_ends

# Each piece of evidence counts as so many metres of distance.
_UNTAGGED_M = 40
_SAME_ROAD_M = 30
_CROSSED_ROAD_M = 30
_OTHER_ROAD_M = 15
_RAMP_OR_NOT_M = 10
_WRONG_WAY_M = 15
_PER_LENGTH_RATIO_M = 4

_DOUBTFUL_SHARE = 0.3  # of the greatest distance, for a link that bears another road's name
_SHORT_M = 15  # maps often leave out the bridge tag on a structure so short
_MEDIAN_M, _CULVERT_MEDIAN_M = 20, 60
_POSITION_ERROR_M = 10
_MOST = 0.8
_STRAIGHT_ON = np.cos(np.radians(40))


class LinkMatcher:
    """The evidence of a network's links, to be weighed against that of structures."""

    def __init__(self, network: Network, lines: LinkLines) -> None:
        self.lines = lines
        self.tagged = tagged_links(network)
        self.directed = network.links["directed"].to_numpy(bool)
        self.length_m = network.links["length_m"].to_numpy(float)
        self.tunnel = link_text(network, "is_tunnel").str.lower().isin(["true", "1"]).to_numpy()
        classes = link_text(network, "road_class")
        self.ramp = classes.str.endswith("_link").to_numpy()
        self.has_ramps, self.motorway = self.ramp.any(), (classes == "motorway").to_numpy()
        self.names, self.refs = (link_text(network, name).to_numpy(object) for name in ("name", "ref"))
        self.road = pd.factorize(classes + "|" + self.names + "|" + self.refs)[0]
        self.node = np.column_stack(link_ends(network)).ravel()
        self._ends = np.argsort(self.node, kind="stable")
        self._first_end = np.searchsorted(self.node[self._ends], np.arange(len(network.nodes) + 1))
        self._headings = lines.outward_headings()

    def choose(self, bridges: pd.DataFrame, max_distance_m: float) -> pd.DataFrame:
        """Each `point` (a row of `bridges`), each `link` it carries, the surest first, and the `basis`."""
        lonlat = bridges[["lon", "lat"]].to_numpy()
        near = self._weighed(bridges, self.lines.within(lonlat, max_distance_m), max_distance_m)
        best = near.sort_values(["point", "cost"], kind="stable").drop_duplicates("point")
        seeds = pd.concat([best, self._other_carriageways(bridges, near, best)])
        lengths, claimed = bridges["length_m"].to_numpy(), set(best["link"])
        onward = [
            (point, further)
            for point, link, share in seeds[["point", "link", "share"]].itertuples(index=False)
            if lengths[point] > 2 * _POSITION_ERROR_M
            for further in self._along(link, share, lengths[point], claimed)
        ]
        onward_rows = self.lines.measured(lonlat, *np.array(onward, dtype=np.int64).reshape(-1, 2).T)
        carried = pd.concat([seeds, onward_rows]).drop_duplicates(["point", "link"])
        return carried[["point", "link", "distance_m", "basis"]].sort_values("point", kind="stable")

    def _weighed(self, bridges: pd.DataFrame, near: pd.DataFrame, max_distance_m: float) -> pd.DataFrame:
        """The pairs that are possible, with their `cost` in metres."""
        point, link, distance = (near[name].to_numpy() for name in ("point", "link", "distance_m"))
        same, crossed, other, is_street = self._name_evidence(bridges, near)
        names = bridges["name"].fillna("").tolist()
        is_ramp = np.array([road_names.is_ramp(name) for name in names], dtype=bool)[point]
        bound = np.array([road_names.travel_direction(name) for name in names]).reshape(-1, 2)[point]
        onward = (bound * near[["east", "north"]].to_numpy()).sum(axis=1)
        length, tagged = bridges["length_m"].to_numpy()[point], self.tagged[link]
        is_small = (length < _SHORT_M) | (bridges["design_code"].to_numpy()[point] == CULVERT)
        unlike = (is_ramp != self.ramp[link]) & self.has_ramps
        # A ramp is named after the roads that it joins, and is seldom one of them.
        same &= ~(is_ramp & unlike & ~is_street)
        length_ratio = np.abs(np.log(np.maximum(self.length_m[link], 1) / length))
        cost = (
            distance
            + _UNTAGGED_M * ~tagged * np.where(is_small, 0.25, 1)
            - _SAME_ROAD_M * same * np.select([~is_ramp, is_street], [1, 0.5], 0.1)
            + _CROSSED_ROAD_M * (crossed & ~same & ~(is_ramp & self.ramp[link]))
            + _OTHER_ROAD_M * other
            + _RAMP_OR_NOT_M * unlike
            + _WRONG_WAY_M * (self.directed[link] & ~is_ramp & (onward < -0.2))
            + _PER_LENGTH_RATIO_M * np.nan_to_num(np.where(tagged, np.minimum(length_ratio, 2), 2))
        )
        not_mainline = self.motorway[link] & (is_ramp | (is_street & other))
        beneath = ~tagged & ~same & (crossed | not_mainline | self.tunnel[link])
        both_named = (bridges["name"].notna().to_numpy()[point]) & (self.names[link] != "")
        too_far = (other | (both_named & ~same & ~tagged)) & (distance > _DOUBTFUL_SHARE * max_distance_m)
        basis = np.select([tagged & same, tagged, same], ["tag and name", "tag", "name"], "distance only")
        weighed = near.assign(cost=cost, basis=basis, is_one_way=bound.any(axis=1) | is_ramp)
        return weighed[~beneath & ~too_far]

    def _name_evidence(self, bridges: pd.DataFrame, near: pd.DataFrame) -> tuple[Bools, Bools, Bools, Bools]:
        """Whether each link is the road carried, a road crossed or another, and the one carried a street."""
        aliases = road_names.highway_aliases(bridges["name"].dropna().unique())
        carried_name = cache(lambda text: road_names.road_name(text, aliases))
        crossed_names = cache(lambda text: road_names.crossed_roads(text, aliases))
        link_name = cache(road_names.road_name)

        @cache
        def compare(carries: str, crosses: str, names: str, refs: str) -> tuple[bool, bool, bool, bool]:
            road = carried_name(carries)
            spellings = [link_name(part) for part in (*names.split(";"), *refs.split(";"))]
            same = any(map(road.agrees_with, spellings))
            crossed = any(under.agrees_with(name) for under in crossed_names(crosses) for name in spellings)
            other = not same and any(map(road.contradicts, spellings))
            return same, crossed, other, bool(road.words and not road.routes)

        point, link = near["point"].to_numpy(), near["link"].to_numpy()
        carries = (bridges["name"].fillna("") + "; " + bridges["route"].fillna("")).to_numpy(object)
        crosses = bridges["crosses"].fillna("").to_numpy(object)
        answers = list(map(compare, carries[point], crosses[point], self.names[link], self.refs[link]))
        same, crossed, other, is_street = np.array(answers, dtype=bool).reshape(-1, 4).T
        return same, crossed, other, is_street

    def _other_carriageways(
        self, bridges: pd.DataFrame, near: pd.DataFrame, best: pd.DataFrame
    ) -> pd.DataFrame:
        """The same road's opposite direction, where it is on the same deck."""
        pairs = near.merge(best, on="point", suffixes=("", "_best"))
        point, link, chosen = (pairs[name].to_numpy() for name in ("point", "link", "link_best"))
        apart = np.hypot(pairs["east_m"] - pairs["east_m_best"], pairs["north_m"] - pairs["north_m_best"])
        opposed = pairs["east"] * pairs["east_best"] + pairs["north"] * pairs["north_best"] < -_STRAIGHT_ON
        deck_m = np.fmax(bridges["width_m"].to_numpy()[point], _MEDIAN_M)
        deck_m[bridges["design_code"].to_numpy()[point] == CULVERT] = _CULVERT_MEDIAN_M
        alike = (self.road[link] == self.road[chosen]) | (
            pairs["basis"].str.endswith("name") & (self.ramp[link] == self.ramp[chosen])
        )
        alike &= self.directed[link] & self.directed[chosen] & (self.tagged[link] == self.tagged[chosen])
        has_own = self._has_own_structure(bridges, pairs, best)
        shares_deck = (apart <= deck_m) & ~pairs["is_one_way"] & ~has_own
        # A two-way road given as two one-way links is one carriageway.
        is_reverse = (self.node[2 * link] == self.node[2 * chosen + 1]) & (apart < 0.01)
        twins = pairs[opposed & alike & (shares_deck | is_reverse)]
        return twins.sort_values("distance_m", kind="stable").drop_duplicates("point")[near.columns]

    def _has_own_structure(self, bridges: pd.DataFrame, pairs: pd.DataFrame, best: pd.DataFrame) -> Bools:
        """Whether another structure was matched to the same stretch of each pair's link."""
        spots = pairs[["point", "link", "share"]].reset_index()
        rivals = spots.merge(best, on="link", suffixes=("", "_rival"))
        gap_m = (rivals["share"] - rivals["share_rival"]).abs() * self.length_m[rivals["link"]]
        reach_m = np.fmax(bridges["length_m"].to_numpy()[rivals["point"]] / 2, 2 * _POSITION_ERROR_M)
        return np.asarray(pairs.index.isin(rivals["index"][gap_m <= reach_m]))

    def _along(self, link: int, share: float, length_m: float, claimed: set[int]) -> Iterator[int]:
        """Further links of a structure that is longer than the first, or lies across its end.

        An inventory's point may be anywhere on the structure, so tagged links are taken, nearest first,
        until they make up its length. Otherwise the point counts as its middle.
        """
        covered, seen = self.length_m[link], {link}
        fronts = [(share * covered, 2 * link), ((1 - share) * covered, 2 * link + 1)]
        while fronts:
            reached, end = fronts.pop(fronts.index(min(fronts)))
            in_reach = reached < length_m / 2 - _POSITION_ERROR_M
            if not (in_reach or covered < length_m) or (entry := self._straight_on(end)) is None:
                continue
            further = entry // 2
            if self.tagged[link]:
                fits = covered + self.length_m[further] / 2 <= length_m
                is_taken = further in claimed
                is_spanned = _MOST * length_m <= covered <= length_m / _MOST
                wanted = fits or (in_reach and not is_spanned and (covered < length_m or not is_taken))
                wanted &= self.tagged[further] and not (is_taken and self.ramp[further] != self.ramp[link])
            else:
                wanted = in_reach and self.ramp[further] == self.ramp[link]
            if wanted and further not in seen:
                seen.add(further)
                covered += self.length_m[further]
                fronts.append((reached + self.length_m[further], entry ^ 1))
                yield further

    def _straight_on(self, end: int) -> int | None:
        """The end of the link that carries the road on from this link end."""
        node, link = self.node[end], end // 2
        ends = self._ends[self._first_end[node] : self._first_end[node + 1]]
        against_flow = self.directed[link] & self.directed[ends // 2] & (ends % 2 == end % 2)
        straightness = -self._headings[ends] @ self._headings[end]
        others = ends // 2
        merit = straightness + (self.road[others] == self.road[link]) + (self.ramp[others] == self.ramp[link])
        merit[against_flow | (straightness < _STRAIGHT_ON)] = -1
        return int(ends[merit.argmax()]) if merit.max() > 0 else None
