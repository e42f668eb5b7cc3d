"""Options that several commands share, declared once in groups."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import netrisk as nr
from netrisk._core.errors import InputError
from netrisk._core.measures import physical_measures
from netrisk._core.options import (
    BRANCHING,
    DISCOUNT_RATE,
    EVENT_INTENSITY,
    FORECAST_YEARS,
    LIFE_CYCLE_YEARS,
    METHOD,
    SNAP_M,
    Option,
)


def option(flag: str, metavar: str | None, text: str, panel: str | None = None) -> Any:
    return typer.Option(*flag.split(), metavar=metavar or " ", help=text, rich_help_panel=panel)


@dataclass(frozen=True)
class Formerly:
    """In an option's annotation: an earlier spelling, which still works and is not shown."""

    flag: str


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each dataclass parameter as options, and hand the command the dataclass.

    A command with --workers also gets --scheduler, and runs inside `use_scheduler`.
    """
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: p.annotation for name, p in own.items() if dataclasses.is_dataclass(p.annotation)
    }
    flat = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name in own
        for parameter in (
            inspect.signature(groups[name]).parameters.values() if name in groups else [own[name]]
        )
    ]
    if "workers" in (names := [parameter.name for parameter in flat]):
        flat.insert(names.index("workers") + 1, _SCHEDULER)
    former = {
        parameter.name: mark.flag
        for parameter in flat
        for mark in getattr(parameter.annotation, "__metadata__", ())
        if isinstance(mark, Formerly)
    }
    flat += [
        _text_parameter(f"former_{name}", typer.Option(flag, hidden=True)) for name, flag in former.items()
    ]

    @functools.wraps(command)
    def run(**given: Any) -> None:
        for name, flag in former.items():
            if (value := given.pop(f"former_{name}")) is not None:
                if given[name] is not None:
                    raise InputError(f"{flag} is an earlier spelling of --{name}. Give only one.")
                given[name] = value
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in dataclasses.fields(group)})
        with nr.use_scheduler(given.pop("scheduler", None)):
            command(**given)

    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run


def _text_parameter(name: str, declared: Any) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=None, annotation=Annotated[str | None, declared])


def usually(text: str, declared: Option[Any]) -> str:
    """The help of an option, with the library's default."""
    default = declared.default
    shown = (
        default
        if declared.choices
        else ",".join(f"{each:g}" for each in (default if isinstance(default, tuple) else [default]))
    )
    return f"{text}; {shown} unless given."


def samples_option(text: str, declared: Option[int]) -> Any:
    """What a sample is, and how many are taken, differs by command."""
    return option("--samples", "N", usually(text, declared) if declared.default else f"{text}.", "Running")


_SCHEDULER = _text_parameter(
    "scheduler", option("--scheduler", "ADDRESS", "Run on this Dask cluster.", "Running")
)

Text = str | None
Texts = list[str] | None
Number = float | None
Whole = int | None

Output = Annotated[Path, option("--output -o", "DIR", "The folder for the results.", "Output")]
Seed = Annotated[Whole, option("--seed", "N", "The same seed gives the same result.", "Running")]
Workers = Annotated[Whole, option("--workers", "N", "Threads; one a core unless given.", "Running")]
Demand = Annotated[
    Text, option("--demand", "FILE", "origin, destination and trips an hour; or TNTP.", "Traffic")
]
DayHours = Annotated[
    Number, option("--day-hours", "H", "Hours like those of the demand in a day's traffic.", "Traffic")
]
Facilities = Annotated[Text, option("--facilities", "FILE", "Hospitals or other places to reach.", "Places")]
Costs = Annotated[Text, option("--costs", "FILE|PRESET", "Prices; us-2012 unless given.", "Money")]
DiscountRate = Annotated[Number, option("--discount-rate", "RATE", usually("A year", DISCOUNT_RATE), "Money")]
LifeCycle = Annotated[
    Whole,
    option("--years", "N", usually("The life cycle, for a set of scenarios", LIFE_CYCLE_YEARS), "Hazard"),
]
Sources = Annotated[Texts, option("--source", "ID", "A node to keep joined. Repeatable.", "Plan")]
Targets = Annotated[Texts, option("--target", "ID", "The node that it must reach.", "Plan")]
Intervals = Annotated[
    Text, option("--intervals", "2-20", "Compare these years between inspections.", "Ageing")
]
YearsAhead = Annotated[Whole, option("--years", "N", usually("How far ahead", FORECAST_YEARS), "Ageing")]
Deterioration = Annotated[
    Text, option("--deterioration", "FILE", "The model.json of a fit; else the default model.", "Ageing")
]
# Only where --model does not name the traffic model
DeteriorationOrModel = Annotated[Deterioration, Formerly("--model")]
Storm = Annotated[Text, option("--storm", "NAME", "Which storm, in a file with many.", "Hazard")]
Unit = Annotated[Text, option("--unit", "UNIT", "The file's unit, such as ft or m/s.", "Hazard")]
IntensityColumn = Annotated[Text, option("--intensity-column", "COLUMN", "The shapes' values.", "Hazard")]


@dataclass(frozen=True)
class RoadOptions:
    source: Annotated[
        Text,
        typer.Argument(metavar="NETWORK", help="A road layer, OSM file, link table or earlier results.gpkg."),
    ] = None
    place: Annotated[Text, option("--place", "NAME", "Download this place from OpenStreetMap.", "Roads")] = (
        None
    )
    bbox: Annotated[Text, option("--bbox", "W,S,E,N", "Download this box, in degrees.", "Roads")] = None
    classes: Annotated[Text, option("--classes", "A,B", "Keep only these road classes.", "Roads")] = None
    node_table: Annotated[Text, option("--node-table", "FILE", "The nodes of a link table.", "Roads")] = None
    crs: Annotated[
        Text, option("--crs", "CRS", "For any input that states none, e.g. EPSG:32615.", "Roads")
    ] = None
    length_unit: Annotated[
        Text, option("--length-unit", "m|km|ft|mi", "The unit of a bare length column.", "Roads")
    ] = None
    snap: Annotated[
        Text, option("--snap", "DISTANCE", usually("Close gaps up to this size", SNAP_M), "Roads")
    ] = None
    split_crossings: Annotated[
        bool, option("--split-crossings", None, "Make junctions where lines cross.", "Roads")
    ] = False
    simplify: Annotated[
        bool | None, option("--simplify/--no-simplify", None, "Join links that meet end to end.", "Roads")
    ] = None
    merge: Annotated[Text, option("--merge", "DISTANCE", "Merge interchanges up to this size.", "Roads")] = (
        None
    )


@dataclass(frozen=True)
class PlaceOptions:
    places: Annotated[Text, option("--places", "FILE", "Towns or zones with their population.", "Places")] = (
        None
    )
    population: Annotated[
        Text, option("--population", "COLUMN", "The column that counts people.", "Places")
    ] = None
    values: Annotated[
        Texts, option("--value", "COLUMN", "Another column to add up. Repeatable.", "Places")
    ] = None
    table: Annotated[Text, option("--table", "FILE", "A table to join to the places.", "Places")] = None
    key: Annotated[
        Text, option("--key", "COLUMN[=COLUMN]", "The key in the places, and in the table.", "Places")
    ] = None
    names: Annotated[
        Text, option("--names", "FILE", "Towns that name clusters and label the map.", "Places")
    ] = None
    max_distance: Annotated[
        Text, option("--max-distance", "DISTANCE", "Leave out places farther from any node.", "Places")
    ] = None


@dataclass(frozen=True)
class TreeOptions:
    method: Annotated[
        Text, option("--method", "mcl|njw", usually("Markov or spectral clustering", METHOD), "Hierarchy")
    ] = None
    depth: Annotated[int | None, option("--depth", "N", "The most levels to build.", "Hierarchy")] = None
    branching: Annotated[
        int | None, option("--branching", "N", usually("Parts to a cluster", BRANCHING), "Hierarchy")
    ] = None
    cost: Annotated[Text, option("--cost", "length|time", "What keeps two nodes apart.", "Hierarchy")] = None


@dataclass(frozen=True)
class HazardOptions:
    hazards: Annotated[
        Texts, option("--hazard", "FILE", "A storm track, raster, polygons or path. Repeatable.", "Hazard")
    ] = None
    circles: Annotated[
        Texts, option("--circle", "LON,LAT,RADIUS", "Such as -95.4,29.8,50km. Repeatable.", "Hazard")
    ] = None
    nodes: Annotated[Texts, option("--nodes", "ID,ID", "The nodes that are hit.", "Hazard")] = None
    random: Annotated[
        Text,
        option("--random", "RADIUS[,RADIUS]", "Drop circles at random, for a loss distribution.", "Hazard"),
    ] = None
    intensity: Annotated[
        float | None,
        option("--intensity", "0..1", usually("For shapes with none", EVENT_INTENSITY), "Hazard"),
    ] = None
    name: Annotated[Text, option("--name", "TEXT", "What the headline calls the hazard.", "Hazard")] = None
    storm: Storm = None
    column: IntensityColumn = None
    width: Annotated[Text, option("--width", "DISTANCE", "The full width of a path.", "Hazard")] = None
    measure: Annotated[Text, option("--measure", "NAME", f"intensity, {physical_measures()}.", "Hazard")] = (
        None
    )
    unit: Unit = None
    threshold: Annotated[
        float | None, option("--threshold", "X", "Knots, metres or g at which a hit starts.", "Hazard")
    ] = None
    full: Annotated[
        float | None, option("--full", "X", "Knots, metres or g at which intensity is 1.", "Hazard")
    ] = None


@dataclass(frozen=True)
class HazardFileOptions:
    storm: Storm = None
    column: IntensityColumn = None
    measure: Annotated[Text, option("--measure", "NAME", f"{physical_measures()}.", "Hazard")] = None
    unit: Unit = None


@dataclass(frozen=True)
class AgeingOptions:
    fragility: Annotated[
        Text, option("--fragility", "FILE", "Your own curves and factors, as TOML.", "Bridges")
    ] = None
    year: Annotated[int | None, option("--year", "YEAR", "When the event happens.", "Ageing")] = None
    policy: Annotated[
        Text, option("--policy", "FILE|PRESET", "The maintenance until then, or none.", "Ageing")
    ] = None
    deterioration: Deterioration = None


@dataclass(frozen=True)
class InventoryOptions:
    columns: Annotated[
        Texts, option("--column", "OURS=YOURS", "Such as year_built=BUILT. Repeatable.", "Bridges")
    ] = None
    match_distance: Annotated[
        Text, option("--match-distance", "DISTANCE", "How far a bridge may lie from its road.", "Bridges")
    ] = None


@dataclass(frozen=True)
class BridgeOptions(InventoryOptions):
    bridges: Annotated[Text, option("--bridges", "FILE", "An inventory to match.", "Bridges")] = None
    infer_bridges: Annotated[
        bool, option("--infer-bridges", None, "Guess bridges from crossings and names.", "Bridges")
    ] = False


@dataclass(frozen=True)
class SamplingOptions:
    seed: Seed = None
    workers: Workers = None


@dataclass(frozen=True)
class OutputOptions:
    output: Output = Path("results")
    boundary: Annotated[Text, option("--boundary", "FILE", "Polygons to draw as land.", "Output")] = None
    tiles: Annotated[Text, option("--tiles", "NAME|URL", "An online background for the map.", "Output")] = (
        None
    )


@dataclasses.dataclass(frozen=True)
class BridgeSource:
    source: Annotated[
        str,
        typer.Argument(
            metavar="INVENTORY", help="NBI, InfoBridge, a table or layer, OSM, or a results.gpkg."
        ),
    ]
    network: Annotated[Text, option("--network", "FILE", "Roads to match the bridges to.", "Bridges")] = None
    crs: Annotated[Text, option("--crs", "CRS", "For any input that states none.", "Bridges")] = None


@dataclasses.dataclass(frozen=True)
class TrafficOptions:
    demand: Demand = None
    profile: Annotated[
        Text, option("--profile", "FILE|weekday", "Factors on the demand by hour.", "Traffic")
    ] = None
    counts: Annotated[
        Text, option("--counts", "FILE|bridges", "Counts that scale an estimated demand.", "Traffic")
    ] = None
    model: Annotated[
        Text, option("--model", "petri|equilibrium", "Queues over time, or a steady state.", "Traffic")
    ] = None
    routes: Annotated[
        Text, option("--routes", "equilibrium|shortest", "Which way drivers go.", "Traffic")
    ] = None
    hours: Annotated[Number, option("--hours", "H", "The profile's, or 1, unless given.", "Traffic")] = None
    gap: Annotated[Number, option("--gap", "G", "The equilibrium's relative gap.", "Traffic")] = None
    toll_weight: Annotated[
        Number, option("--toll-weight", "SECONDS", "What a unit of toll is worth.", "Traffic")
    ] = None
    distance_weight: Annotated[
        Number, option("--distance-weight", "SECONDS", "What a kilometre is worth.", "Traffic")
    ] = None
