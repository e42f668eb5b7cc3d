import numpy as np
import pandas as pd
import pytest
from scipy import stats

import netrisk as nr
from netrisk.hazards import circle
from netrisk.impact.analysis import rank_correlation
from tests.damage.valley import valley


@pytest.mark.parametrize(
    ("lon", "cut_off", "extra_s"), [(10.005, [], [0, 180, 180, 0]), (10.015, [2], [0, 0, np.nan, 0])]
)
def test_hit_links_close(lon, cut_off, extra_s):
    roads = valley()
    nodes = nr.impact_index(roads, nr.build_hierarchy(roads), circle(lon, 50, radius_m=50), access=True).nodes
    assert nodes["node_id"][nodes["cut_off"]].tolist() == cut_off
    assert nodes["extra_time_s"].tolist() == pytest.approx(extra_s, nan_ok=True)


def test_rank_correlation_puts_the_cut_off_last_and_leaves_out_the_unserved():
    nodes = pd.DataFrame(
        {
            "cut_off": [False, False, False, True, False],
            "extra_time_s": [0, 9, 5, np.nan, np.nan],
            "impact": [0, 0.2, 0.5, 1, 1],
        }
    )
    assert rank_correlation(nodes) == pytest.approx(stats.spearmanr([0, 9, 5, 99], [0, 0.2, 0.5, 1])[0])
    assert rank_correlation(nodes.assign(impact=1)) is None


def test_access_is_to_the_facilities_given():
    roads = valley()
    run = nr.build_hierarchy(roads), circle(10.015, 50, radius_m=50)
    clinic = pd.DataFrame({"node_id": [2]})
    nodes = nr.impact_index(roads, *run, access=True, facilities=clinic).nodes
    assert nodes["node_id"][nodes["cut_off"]].tolist() == [0, 1, 3]
    with pytest.raises(nr.InputError, match="needs `access`"):
        nr.impact_index(roads, *run, facilities=clinic)
