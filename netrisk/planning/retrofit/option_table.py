"""Options from the user's table, and the projects that are committed or ruled out."""

import dataclasses
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from netrisk._core.arrays import Bools, Ints
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.io.files import PathLike
from netrisk.io.table import Table
from netrisk.io.tabular import read_table
from netrisk.io.values import as_text, cell_text
from netrisk.network.model import Network, carried_links
from netrisk.planning.retrofit.problem import Draws, Problem

Projects = Mapping[Any, Any] | Iterable[Any]
_OPTIONAL = {
    "loss": ("loss",),
    "out_of_service_days": ("out_of_service_days", "restoration_days", "out_of_service_time"),
    "works_days": ("works_days", "work_days", "work_time"),
}


def tabled_problem(
    network: Network, source: PathLike | pd.DataFrame, notes: Notes, *, samples: int, seed: int
) -> Problem:
    table = read_table(source, notes, expect=("link_id", "bridge_id", "option", "cost", "p_fail"))
    if table.frame.empty:
        raise InputError(f"{table.source} has no rows. List today's state and the options of each bridge.")
    key, rows, assets, links = _assets(network, table)
    named, priced = table.require("option"), table.require("cost")
    names, cost = table.ids(named).to_numpy(object), table.numbers(priced, 0)
    p_fail = table.numbers(table.require("p_fail"), 0, 1)
    twice = pd.DataFrame({"asset": rows, "name": names}).duplicated().to_numpy()
    table.refuse(twice, named, "is listed twice for this bridge. Give each option its own name.")
    never_free = ~np.isin(rows, rows[cost == 0])
    table.refuse(never_free, key, "has no option that costs 0. Add one for today's state.")
    order = np.lexsort((cost, rows))
    counts = np.bincount(rows)
    allowed = np.arange(counts.max()) < counts[:, None]
    # Padding repeats today's state, so that it is harmless in any sum.
    cell = order[(np.cumsum(counts) - counts)[:, None] + np.arange(counts.max()) * allowed]
    columns = {
        name: table.numbers(column, 0)[cell]
        for name, spellings in _OPTIONAL.items()
        if (column := table.find(*spellings))
    }
    notes.assume(
        "Bridges fail independently of each other, and those with no options never fail.", "independence"
    )
    if idle := sum(not len(own) for own in links):
        notes.warn(
            f"Bridges that carry no link of the network ({idle:,}) close nothing when they fail.",
            "unmatched_bridges",
        )

    @cache
    def draw(stream: int) -> Draws:
        luck = np.random.default_rng([seed, stream]).random((1, samples, len(assets), 1))
        return Draws(np.ones(1), luck < p_fail[cell])

    return Problem(
        network, assets, links, names[cell], cost[cell], p_fail[cell], allowed, draw, notes, columns
    )


def _assets(network: Network, table: Table) -> tuple[str, Ints, pd.DataFrame, list[Ints]]:
    """The id column; the asset of each row; the assets, in the network's order; and their links."""
    by_bridge = table.find("bridge_id") and (network.bridges is not None or not table.find("link_id"))
    kind = "bridge" if by_bridge else "link"
    key, frame = table.require(f"{kind}_id"), network.bridges if by_bridge else network.links
    if frame is None:
        raise InputError(f"{table.source} names bridges, and the network has none. Give <<bridges>>.")
    known = as_text(frame[f"{kind}_id"])
    found = pd.Index(known).get_indexer(pd.Index(table.ids(key)))
    table.refuse(
        found < 0, key, f"is no {kind} of the network. Its ids look like {', '.join(known.head(3))}."
    )
    used, rows = np.unique(found, return_inverse=True)
    own = frame.iloc[used].reset_index(drop=True)
    if by_bridge:
        carried = carried_links(network)
        return key, rows, described(own), [carried[row] for row in used]
    assets = described(own.assign(bridge_id=own["link_id"])).assign(link_id=own["link_id"])
    if network.has_coordinates:
        middles = own.geometry.representative_point()
        assets = assets.assign(lon=middles.x, lat=middles.y)
    return key, rows, assets, list(used[:, None])


def described(bridges: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(bridges.filter(["bridge_id", "name", "lon", "lat", "daily_traffic"]))


def restricted(problem: Problem, committed: Projects, ruled_out: Projects) -> Problem:
    """An id alone commits to some work on the bridge, or rules out all of it."""
    allowed = problem.allowed.copy()
    for asset, options in _projects(problem, ruled_out, "<<ruled_out>>"):
        if options[0]:
            raise InputError(
                "<<ruled_out>> cannot take today's state. Use <<committed>> to require some work."
            )
        allowed[asset] &= ~options
    for asset, options in _projects(problem, committed, "<<committed>>"):
        allowed[asset] &= options
        if not allowed[asset].any():
            raise InputError(
                f"<<committed>> leaves bridge {problem.assets['bridge_id'].iloc[asset]} no option: the work "
                "is ruled out, or another is committed. Drop one of the two."
            )
    return dataclasses.replace(problem, allowed=allowed)


def _projects(problem: Problem, projects: Projects, flag: str) -> Iterable[tuple[int, Bools]]:
    ids = pd.Index(as_text(problem.assets["bridge_id"]))
    if not isinstance(projects, Iterable) or isinstance(projects, str):
        projects = [projects]
    for project in projects.items() if isinstance(projects, Mapping) else projects:
        name, option = project if isinstance(project, tuple) and len(project) == 2 else (project, None)
        if cell_text(name) not in ids:
            raise InputError(f"{flag}: {name} has no options. The ids look like {', '.join(ids[:3])}.")
        asset = int(ids.get_indexer(pd.Index([cell_text(name)]))[0])
        names, offered = problem.names[asset], problem.allowed[asset]
        options = offered & (np.arange(len(names)) > 0 if option is None else names == cell_text(option))
        if option is not None and not options.any():
            raise InputError(f"{flag}: {name} has no option {option}. It has {', '.join(names[offered])}.")
        yield asset, options
