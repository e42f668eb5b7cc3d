"""Road and bridge networks under hazards."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from netrisk._version import __version__
from netrisk.errors import InputError, NetriskError, NetriskWarning

if TYPE_CHECKING:
    from netrisk import (
        bridges,
        damage,
        distributions,
        hazards,
        hierarchy,
        impact,
        network,
        petri,
        planning,
        reliability,
        resilience,
        traffic,
    )
    from netrisk.bridges import (
        Inventory,
        add_bridges,
        fit_deterioration,
        forecast,
        infer_bridges,
        read_bridges,
        read_deterioration,
        read_fragility,
        read_inspections,
        read_policy,
    )
    from netrisk.damage import annual_risk, assess_damage, connectivity, criticality, read_costs
    from netrisk.hazards import Hazard, read_hazard
    from netrisk.hierarchy import Hierarchy, build_hierarchy
    from netrisk.impact import Impact, Loss, impact_index, random_impacts
    from netrisk.network import (
        Network,
        add_places,
        download_network,
        from_networkx,
        network_indicators,
        read_demand,
        read_network,
        to_networkx,
    )
    from netrisk.parallel import use_scheduler
    from netrisk.planning import plan_maintenance, plan_retrofit
    from netrisk.report import explore, write_results
    from netrisk.resilience import assess_resilience, lifetime_resilience, rank_closures
    from netrisk.study import Study, init_study, run_study
    from netrisk.traffic import simulate_traffic

__all__ = [
    "Hazard",
    "Hierarchy",
    "Impact",
    "InputError",
    "Inventory",
    "Loss",
    "NetriskError",
    "NetriskWarning",
    "Network",
    "Study",
    "__version__",
    "add_bridges",
    "add_places",
    "annual_risk",
    "assess_damage",
    "assess_resilience",
    "bridges",
    "build_hierarchy",
    "connectivity",
    "criticality",
    "damage",
    "distributions",
    "download_network",
    "explore",
    "fit_deterioration",
    "forecast",
    "from_networkx",
    "hazards",
    "hierarchy",
    "impact",
    "impact_index",
    "infer_bridges",
    "init_study",
    "lifetime_resilience",
    "network",
    "network_indicators",
    "petri",
    "plan_maintenance",
    "plan_retrofit",
    "planning",
    "random_impacts",
    "rank_closures",
    "read_bridges",
    "read_costs",
    "read_demand",
    "read_deterioration",
    "read_fragility",
    "read_hazard",
    "read_inspections",
    "read_network",
    "read_policy",
    "reliability",
    "resilience",
    "run_study",
    "simulate_traffic",
    "to_networkx",
    "traffic",
    "use_scheduler",
    "write_results",
]

_PACKAGES = (
    "network",
    "hierarchy",
    "hazards",
    "impact",
    "bridges",
    "damage",
    "traffic",
    "resilience",
    "planning",
    "report",
    "distributions",
    "petri",
    "reliability",
    "study",
)


def __getattr__(name: str) -> Any:
    """Import on first use, so that `netrisk --help` loads no numerical library."""
    if name in (*_PACKAGES, "notes"):
        return import_module(f"netrisk.{name}")
    if name == "use_scheduler":
        return import_module("netrisk.parallel").use_scheduler
    if name in __all__:
        for package in _PACKAGES:
            module = import_module(f"netrisk.{package}")
            if name in module.__all__:
                return getattr(module, name)
    raise AttributeError(f"module 'netrisk' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
