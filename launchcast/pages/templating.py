"""The template environment. Everything a template prints is escaped."""

from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from diffusion.formatting import amount, chance_text, change_text, counted
from launchcast.results.display import cell_text

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

STATIC = Path(__file__).parent / "static"
PLOTLY_SCRIPT = Path(str(files("plotly") / "package_data" / "plotly.min.js"))

_SAFE_IN_SCRIPT = str.maketrans({"<": "\\u003c", ">": "\\u003e", "&": "\\u0026"})


@cache
def templates() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        cell=cell_text,
        amount=amount,
        change=change_text,
        chance=chance_text,
        counted=counted,
        figure_json=_figure_json,
    )
    return environment


def _figure_json(figure: "Figure") -> Markup:
    return Markup(figure.to_json().translate(_SAFE_IN_SCRIPT))
