"""Writing a first study file for the files in a folder."""

import json
import os
from pathlib import Path

from netrisk._core.errors import InputError
from netrisk._core.options import EVENT_SAMPLES, SEED, STUDY_YEARS
from netrisk.io.files import PathLike
from netrisk.io.writing import save_text
from netrisk.study.file_detection import Basis, Guess, guesses
from netrisk.study.settings import FORMAT_VERSION

FILE_NAME = "study.toml"
REQUIRED = ("network", "hazards")
_MOST_OTHERS = 5
# By role: what it is, its key, a name to show where no file was found, and further keys
_ROLES: dict[str, tuple[str, str, str, tuple[str, ...]]] = {
    "network": (
        "The roads: a layer, an OpenStreetMap file, a link table, TNTP or GMNS.",
        "network.file",
        "roads.shp",
        (
            'network.place = "Galveston, Texas"  # to download them instead',
            'network.crs = "EPSG:32615"  # if the file states none',
        ),
    ),
    "hazards": (
        "Storm tracks, flood rasters, ShakeMaps or shapes. Each is assessed as an event of its own.",
        "hazards",
        "flood.tif",
        ('hazards = [{ source = [-71.3, -29.9], magnitude = 7.0, name = "A scenario earthquake" }]',),
    ),
    "places": (
        "Towns or zones with their population. Without them, nodes are counted.",
        "places.file",
        "towns.csv",
        ('places.population = "POP2020"  # if the column has no obvious name',),
    ),
    "facilities": (
        "What people must be able to reach. By default OpenStreetMap's hospitals, else the largest places.",
        "facilities",
        "hospitals.csv",
        (),
    ),
    "bridges": (
        "An inventory. Without one, the links that are tagged as bridges count.",
        "bridges.file",
        "bridges.csv",
        ("bridges.infer = true  # with no inventory: guess them from crossings and names",),
    ),
    "demand": (
        "Trips an hour: origin, destination, trips. By default a gravity model assumes them.",
        "demand.file",
        "trips.csv",
        (
            "traffic = false  # to leave out the ordinary day",
            "recovery = false  # to leave out the slowest stage",
        ),
    ),
    "policy": ("Maintenance, to compare with none: a policy file or a preset.", "policy", "policy.toml", ()),
    "deterioration": ("Your own model, from netrisk fit.", "deterioration", "model.json", ()),
    "fragility": ("Your own fragility curves.", "fragility", "fragility.toml", ()),
    "costs": ("Your own prices. By default those of the US in 2012.", "costs", "costs.toml", ()),
    "boundary": ("Land to draw under the roads.", "boundary", "region.shp", ()),
}
_LAST_LINES = f"""
# What there is to spend: on retrofits if a hazard is an earthquake, else on maintenance.
# budget = 1_000_000

# years = {STUDY_YEARS.default}  # how far to look ahead
# samples = {EVENT_SAMPLES.default}  # simulated events
# seed = {SEED.default}
"""


def init_study(folder: PathLike = ".", *, output: PathLike | None = None, force: bool = False) -> Path:
    """Write a commented `study.toml` that names the files which a folder seems to hold. Returns its path.

    Parameters
    ----------
    output
        Another folder to write it in, or the path of a TOML file.
    force
        Replace a `study.toml` that is already there.
    """
    return draft(folder, output, force=force)[0]


def draft(source: PathLike, output: PathLike | None, *, force: bool) -> tuple[Path, dict[str, str]]:
    """The file, and the source chosen for each role."""
    folder, path = (Path(each).expanduser() for each in (source, source if output is None else output))
    path = path if output is not None and path.suffix.lower() == ".toml" else path / FILE_NAME
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name the folder that holds your data.")
    if path.exists() and not force:
        raise InputError(f"{path} is already there. Edit it, or replace it with <<force=true>>.")
    try:
        found = guesses(folder) if folder.exists() else []
    except OSError as error:
        raise InputError(f"{folder} cannot be opened ({error.strerror}). Check its rights.") from error
    try:
        way = Path(os.path.relpath(folder.resolve(), path.parent.resolve()))
    except ValueError:  # another drive
        way = folder.resolve()
    found = [guess._replace(source=(way / guess.source).as_posix()) for guess in found]
    lines = [
        "# A study for `netrisk run`.",
        "# Only the network and one hazard are required. Paths start from this file's folder.",
        "# Take the # off a line to use it. The manual's page on studies lists every key.",
        f"format_version = {FORMAT_VERSION}",
        f"title = {_quoted(folder.resolve().name or 'Study')}",
    ]
    chosen = {}
    for role in _ROLES:
        own = [guess for guess in found if guess.role == role]
        if own and (own[0].basis < Basis.NAME or role in REQUIRED):
            chosen[role] = own[0].source
        lines += _lines(role, own, is_chosen=role in chosen)
    save_text("\n".join(lines) + "\n" + _LAST_LINES, path)
    return path, chosen


def _lines(role: str, found: list[Guess], *, is_chosen: bool) -> list[str]:
    meaning, key, example, more = _ROLES[role]
    first, *others = [_quoted(guess.source) for guess in found] or [_quoted(example)]
    lines = [
        "",
        f"# {meaning}",
        f"{'# ' * (not is_chosen)}{key} = {f'[{first}]' if role == 'hazards' else first}",
    ]
    if others:
        lines.append(f"#   Also found: {', '.join(others[:_MOST_OTHERS])}")
    return lines + [f"# {line}" for line in more]


def _quoted(text: str) -> str:
    """JSON's escapes are TOML's too, but for the delete character."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
