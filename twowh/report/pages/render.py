"""The HTML pages. Jinja escapes everything that it is given."""

import base64
import hashlib
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from twowh import __version__

_TEMPLATES = Path(__file__).parent / "templates"


def render(template: str, **content: Any) -> str:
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
