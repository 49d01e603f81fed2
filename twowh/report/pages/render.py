"""The HTML pages. Jinja escapes everything that it is given."""

import base64
import hashlib
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from twowh import __version__

_TEMPLATES = Path(__file__).parent / "templates"


def render(template: str, **content: Any) -> str:
    """The page that a template makes of this content."""
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # The page's policy lets this one script run, by its hash, and no other.
    script = (_TEMPLATES / "tables.js").read_text("utf-8")
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    shared = {"version": __version__, "script": script, "script_hash": script_hash}
    return environment.get_template(template).render(**shared, **content)


def index_page(cards: list[dict[str, Any]]) -> str:
    """The page that links these reports. Its title is their model's, if they all have the same."""
    models = [card["model"] for card in cards if card["model"]]
    titles = {model["index_title"] for model in models}
    return render(
        "index.html",
        cards=cards,
        heading=titles.pop() if len(titles) == 1 else "Studies",
        models=list(dict.fromkeys(model["about"] for model in models)),
    )
