"""The templates, styles and scripts that every page carries inside it."""

import json
import re
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from xstatic.pkg import leaflet

_ASSETS = files("netrisk.report.web") / "assets"


@cache
def template(name: str) -> jinja2.Template:
    loader = jinja2.FunctionLoader(_asset)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.get_template(name)


def styles(layout: str) -> str:
    return _leaflet("leaflet.css") + _asset("parts.css") + _asset(layout)


def scripts(*more: str) -> str:
    return "\n".join([_leaflet("leaflet.js"), *map(_asset, ("canvas.js", "page.js", *more))])


def script_literal(data: dict[str, Any]) -> str:
    """JSON that cannot close the script element around it."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _leaflet(name: str) -> str:
    """Leaflet's own file, less its references to other files."""
    text = Path(leaflet.BASE_DIR, name).read_text(encoding="utf-8")
    return re.sub(r"//# sourceMappingURL=.*|background-image: url\(images/.*?\);", "", text)
