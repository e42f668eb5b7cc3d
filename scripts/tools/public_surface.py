"""Add the public names, arguments, commands and flags to tests/public_surface.txt. Nothing is ever removed.

python -m scripts.tools.public_surface
"""

import inspect
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import typer

import netrisk as nr
from netrisk.cli.running import app

LISTING = Path(__file__).resolve().parents[2] / "tests" / "public_surface.txt"
Surface = dict[str, set[str]]
# Deeper modules that were released with an `__all__`, or that the released manual imports from
DEEPER = {
    "bridges.deterioration": ["Deterioration"],
    "bridges.fragility": ["Fragility", "read_fragility"],
    "bridges.inventory": ["Inventory", "read_bridges"],
    "bridges.maintenance_net": ["maintenance_net"],
    "bridges.policy": ["Action", "Policy"],
    "errors": ["InputError", "NetriskError", "NetriskWarning"],
    "hazards.sites": ["SiteValues", "at_sites"],
    "planning.maintenance": ["ReliabilityProfile", "plan_maintenance"],
    "planning.retrofit": ["plan_retrofit"],
    "traffic.gravity": ["gravity_demand"],
}


def public_names() -> dict[str, Any]:
    """Each function, class and constant, under every name that a user may call it by."""
    packages = {f"nr.{name}": import_module(f"netrisk.{name}") for name in nr._PACKAGES}
    deeper = {
        f"nr.{module}.{name}": getattr(import_module(f"netrisk.{module}"), name)
        for module, names in DEEPER.items()
        for name in names
    }
    return deeper | {
        f"{prefix}.{name}": getattr(package, name)
        for prefix, package in ({"nr": nr} | packages).items()
        for name in package.__all__
    }


def surface() -> Surface:
    """What can be written after each name or command. `1=x` is an argument that may come first, unnamed."""
    names = public_names()
    longest = {id(thing): name for name, thing in names.items()}  # only that one carries the parts
    found = {name: set(_parts(thing) if longest[id(thing)] == name else ()) for name, thing in names.items()}
    return found | dict(_commands("netrisk", typer.main.get_command(app)))


def _parts(thing: Any) -> Iterator[str]:
    if inspect.isclass(thing) and not issubclass(thing, Exception):
        yield from (name for name in dir(thing) if not name.startswith("_"))
        yield from inspect.signature(thing).parameters
    elif inspect.isfunction(thing):
        former = getattr(thing, "former_keywords", {})
        for place, (name, parameter) in enumerate(inspect.signature(thing).parameters.items(), 1):
            prefix = f"{place}=" if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else ""
            yield from (prefix + each for each in (name, *former) if former.get(each, each) == name)


def _commands(words: str, command: Any) -> Iterator[tuple[str, set[str]]]:
    spellings = (flag for each in command.params for flag in (*each.opts, *each.secondary_opts))
    yield words, {flag for flag in spellings if flag.startswith("-")}
    for name, child in getattr(command, "commands", {}).items():
        yield from _commands(f"{words} {name}", child)


def listed() -> Surface:
    lines = (line.partition(":") for line in LISTING.read_text(encoding="utf-8").splitlines())
    return {name: set(parts.split()) for name, _, parts in lines}


def main() -> None:
    before, now = listed(), surface()
    both = {name: before.get(name, set()) | now.get(name, set()) for name in sorted(before | now)}
    lines = (" ".join([f"{name}:", *sorted(parts)]) + "\n" for name, parts in both.items())
    LISTING.write_text("".join(lines), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
