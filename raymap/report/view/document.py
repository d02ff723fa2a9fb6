"""A view as a page of its own, and as a frame in another."""

import json
import os
from html import escape
from importlib.resources import files
from typing import Any

from raymap.formats.files.atomic import staged_file

_SCRIPTS = ("camera.js", "painter.js", "controls.js")


class View:
    """A site in three dimensions, to turn and cut open. A notebook shows it as it is."""

    def __init__(self, title: str, model: dict[str, Any]) -> None:
        self._title = title
        self._model = model

    def html(self) -> str:
        """A whole page, which fetches nothing."""
        folder = files(__package__)
        model = json.dumps({"title": self._title, **self._model}, allow_nan=False).replace("<", r"\u003c")
        scripts = "\n".join(folder.joinpath(name).read_text(encoding="utf-8") for name in _SCRIPTS)
        return (
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta http-equiv="Content-Security-Policy" '
            "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'\">"
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f'<link rel="icon" href="data:,"><title>{escape(self._title)}</title></head>\n'
            f"{folder.joinpath('body.html').read_text(encoding='utf-8')}"
            f'<script type="application/json" id="model">{model}</script>\n'
            f'<script type="module">{scripts}</script></html>\n'
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write that page."""
        with staged_file(path) as scratch:
            scratch.write_text(self.html(), encoding="utf-8", errors="replace")

    def _repr_html_(self) -> str:
        """The sandbox keeps its script from the page round it."""
        return (
            f'<iframe title="{escape(self._title)} in three dimensions" sandbox="allow-scripts" allowfullscreen '
            f'style="width: 100%; height: 560px; border: 0" srcdoc="{escape(self.html())}"></iframe>'
        )

    def __repr__(self) -> str:
        return f"<View of {self._title!r}: show it in a notebook, or save() it>"
