"""The traffic net against Ferreira (2018), and a bottleneck against its closed form."""

from typing import Any

import numpy as np
import pandas as pd

import netrisk as nr
from netrisk.traffic import simulate_traffic
from scripts.validation.checks import Check
from scripts.validation.ferreira import traffic as published

_SOURCE = "Ferreira (2018), chapter 7"


def _interchange_checks() -> list[Check]:
    """By the source's rules. One run of 300 hours stands for its 100 runs of three."""
    network, checks = published.interchange(), []
    for case in (1, 2, 3):
        options: dict[str, Any] = {
            "routes": "shortest",
            "rules": "source",
            "arrivals": "random",
            "hours": 300,
        }
        demand = published.interchange_demand(case)
        series = simulate_traffic(network, demand=demand, interval_s=300 * 3600, **options).series
        means = series.set_index("link_id").sort_index()[["speed_kmh", "density", "flow_vph"]]
        for section, computed in zip(published.SECTIONS, means.to_numpy(), strict=True):
            values = zip(
                ("speed", "density", "flow"), published.SECTIONS[section][case - 1], computed, strict=True
            )
            checks += [
                Check(
                    f"Test network, OD{case}, section {section}: {name}",
                    _SOURCE,
                    expected,
                    value,
                    expected / 50,
                    "2 %",
                )
                for name, expected, value in values
            ]
    return checks


def _lisbon_checks() -> list[Check]:
    network, checks, scores = published.lisbon(), [], {}
    for link, (distance_km, resilience) in published.LISBON_CLOSURES.items():
        case = f"Lisbon, {link} shut" if link else "Lisbon, intact"
        options: dict[str, Any] = {
            "demand": published.lisbon_demand(intact=link is None),
            "close": [link] if link else [],
            "distance_weight": published.BY_DISTANCE,
            "hours": 24,
        }
        routed = simulate_traffic(network, model="equilibrium", **options).totals["distance_km"]
        checks.append(Check(f"{case}: vehicle-km", _SOURCE, distance_km, routed, 0.5))
        for rules in ("source", "netrisk"):
            totals = simulate_traffic(
                network, routes="shortest", profile="weekday", rules=rules, interval_s=3600, **options
            ).totals
            scores[link, rules] = 1 / (2.00e-7 * 60 * totals["time_h"] + 6.21e-8 * totals["distance_km"])
            if link:
                off_the_a1 = link in ("A-2", "6-B", "A-6")
                checks.append(
                    Check(
                        f"{case}: resilience, `weekday` profile, {rules} rules",
                        _SOURCE,
                        resilience,
                        scores[link, rules] / scores[None, rules],
                        0.01 if off_the_a1 else None,
                        "unpublished profile"
                        if off_the_a1
                        else "the ramp's queue depends on the unpublished profile",
                    )
                )
    return checks


def _bottleneck_checks() -> list[Check]:
    """For an hour 2,700 vehicles arrive at a lane that carries 1,800, after 15 km of two lanes at 90 km/h."""
    links = {
        "from_node_id": [0, 1],
        "to_node_id": [1, 2],
        "length_m": [15_000, 1000],
        "lanes": [2, 1],
        "capacity_vph": [3600, 1800],
    }
    network = nr.read_network(pd.DataFrame(links).assign(directed=True, speed_kmh=90))
    demand = pd.DataFrame({"origin": [0], "destination": [2], "trips": [2700]})
    traffic = simulate_traffic(network, demand=demand, profile=[1, 0], interval_s=60)
    excess, clearing_h = 2700 - 1800, 2700 / 1800
    # The queue's tail moves upstream at the difference of the flows over that of the densities.
    jam, arriving = 2 * 150, 2700 / 90
    queued = jam - 1800 / 3600 * (jam - 3600 / 90)
    tail_kmh = excess / (queued - arriving)
    series = traffic.series[traffic.series["link_id"] == network.links["link_id"].iloc[0]].set_index("time_s")
    since_h = (
        3000 - 30 - 600
    ) / 3600  # from the first arrival to the middle of the minute that ends at 3,000 s
    source = "closed form"
    return [
        Check(
            "Bottleneck: delay, vehicle-hours",
            source,
            excess * clearing_h / 2,
            traffic.totals["delay_h"],
            0.675,
            "0.1 %, for steps of a second",
        ),
        Check(
            "Bottleneck: queue after 50 minutes, m",
            source,
            1000 * tail_kmh * since_h,
            series["queue_m"][3000],
            25,
            "one segment",
        ),
        Check(
            "Bottleneck: discharge, vehicles an hour",
            source,
            1800,
            np.diff(traffic.timeline["arrived"])[50] * 60,
            1e-6,
        ),
    ]


def traffic_checks() -> list[Check]:
    return [*_interchange_checks(), *_lisbon_checks(), *_bottleneck_checks()]
