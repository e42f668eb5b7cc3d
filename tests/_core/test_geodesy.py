import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from netrisk._core.geodesy import LocalPlane, centre_of, distance_m, geocentric_m, unwrap


def test_quarter_meridian():
    assert distance_m(np.array([[0.0, 0]]), np.array([[0.0, 90]])) == pytest.approx(10_001_965.729)


def test_centre_across_the_antimeridian():
    assert centre_of(np.array([[178.0, 0], [-176, 2]])) == pytest.approx((-179, 1))


def test_unwrap_joins_what_the_antimeridian_parts():
    ring = shapely.Polygon([(179, 0), (-179, 0), (-179, 1), (179, 1)])
    halves = shapely.MultiPolygon([shapely.box(179, 0, 180, 1), shapely.box(-180, 0, -179, 1)])
    shapes = unwrap(np.array([ring, halves, None]), 179.5)
    assert shapely.bounds(shapes[:2]).tolist() == [[179, 0, 181, 1]] * 2
    assert shapes[2] is None


@given(st.floats(-180, 180), st.floats(-85, 85), st.floats(-0.05, 0.05), st.floats(-0.05, 0.05))
def test_three_ways_to_measure_agree(lon, lat, east, north):
    points = np.array([[lon, lat], [lon + east, lat + north]])
    geodesic = distance_m(points[:1], points[1:])[0]
    assert np.linalg.norm(np.diff(geocentric_m(points), axis=0)) == pytest.approx(geodesic, abs=1e-3)
    assert np.linalg.norm(LocalPlane(lon, lat).xy(points[1:])) == pytest.approx(geodesic, abs=1e-3)
