"""The command line: parse options, call the library, print. It imports the library only to run a command."""

import sys
import warnings
from functools import cache
from importlib import import_module
from typing import Any

import typer

from netrisk._core.errors import InputError, NetriskError, NetriskWarning
from netrisk.cli.console import complain
from netrisk.cli.running import app
from netrisk.cli.spelling import as_flag

_INTERRUPTED = 130  # the exit code that typer gives to Ctrl-C

# In the order of the help, which starts with the commands that a new user needs
_COMMANDS = "study network cluster impact bridges fit forecast damage critical traffic resilience"
for _module in (*_COMMANDS.split(), "plan_retrofit", "plan_maintenance"):
    import_module(f"netrisk.cli.commands.{_module}")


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
        complain(error.message.spelled(as_flag))
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        complain("This run needs more memory than there is. Try a smaller area, or fewer samples or workers.")
        sys.exit(1)
    except OSError as error:  # a full disk also stops the caches of the libraries
        complain(f"{error}. Check the free space and the rights there.")
        sys.exit(1)
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            complain("Interrupted. No result is left half written.")
        raise
