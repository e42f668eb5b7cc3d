"""The command line: parse options, call the library, print. It imports the library only to run a command."""

import sys
import warnings
from functools import cache
from typing import Any

import typer

from netrisk.cli import (  # noqa: F401  (they add to the app)
    commands,
    damage_commands,
    inventory_commands,
    maintenance_commands,
    resilience_commands,
    retrofit_commands,
    study_commands,
    traffic_commands,
)
from netrisk.cli.console import complain
from netrisk.cli.running import app
from netrisk.errors import InputError, NetriskError, NetriskWarning

# The help starts with the commands that a new user needs.
app.registered_commands.sort(
    key=lambda command: getattr(command.callback, "__module__", "") != study_commands.__name__
)


@cache
def _program() -> Any:
    """Building the commands takes longer than a small run, so a caller with many runs does it once."""
    return typer.main.get_command(app)


def main(arguments: list[str] | None = None) -> None:
    try:
        # Each command prints its warnings once, with its findings.
        with warnings.catch_warnings(action="ignore", category=NetriskWarning):
            _program()(arguments, prog_name="netrisk")
    except NetriskError as error:
        complain(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
