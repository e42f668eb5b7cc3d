"""A small synthetic town, and a comparison of whole results."""

import dataclasses
from functools import cache

import numpy as np
import pandas as pd

import netrisk as nr
from netrisk._core.notes import Notes
from tests.support import grid_network

QUAKE = nr.hazards.earthquake((-96.98, 30.02), magnitude=7, vs30=300)
HOSPITAL = pd.DataFrame({"node_id": [0]})
TRIPS = pd.DataFrame({"origin": range(12), "destination": range(15, 3, -1), "trips": 300.0})


@cache
def town():
    bridges = pd.DataFrame({"bridge_id": list("abcdef"), "link_id": [0, 2, 4, 7, 12, 15]}).assign(
        year_built=1960, material_code=1, design_code=2, spans=3, max_span_m=20, skew_deg=0,
        length_m=50, width_m=10, inspection_year=2020, state=3, daily_traffic=5000,
    )  # fmt: skip
    return nr.add_bridges(grid_network(4), nr.read_bridges(bridges))


def damage(samples, **options):
    return nr.assess_damage(town(), QUAKE, facilities=HOSPITAL, samples=samples, **options)


def assert_same(ours, theirs):
    """To the last bit, in every table, number and note."""
    assert type(ours) is type(theirs)
    if isinstance(ours, pd.DataFrame | pd.Series):
        pd.testing.assert_frame_equal(pd.DataFrame(ours), pd.DataFrame(theirs), check_exact=True)
    elif isinstance(ours, Notes):
        assert ours == theirs
    elif dataclasses.is_dataclass(ours):
        for field in dataclasses.fields(ours) if ours is not theirs else ():
            assert_same(getattr(ours, field.name), getattr(theirs, field.name))
    elif isinstance(ours, dict):
        assert list(ours) == list(theirs)
        for name in ours:
            assert_same(ours[name], theirs[name])
    else:
        np.testing.assert_equal(ours, theirs)
