"""Self-contained HTML pages: one file, and nothing fetched. Only a view has a script, in a sandbox of its own."""

import base64
import io
import math
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from html import escape
from numbers import Integral, Real
from typing import Any, NamedTuple, Self

import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from raymap import __version__
from raymap.formats.files.atomic import staged_file
from raymap.report.view.document import View

_DPI = 130
_STYLE = """
body { margin: 0; background: #f4f6f8; color: #1c2530; font: 16px/1.5 system-ui, sans-serif; }
main { max-width: 62rem; margin: 0 auto; padding: 2rem clamp(1rem, 4vw, 3rem); background: #fff; }
h1 { margin: 0; font-size: 1.9rem; line-height: 1.2; }
h2 { margin: 2.2rem 0 .8rem; padding-bottom: .3rem; border-bottom: 1px solid #dbe1e7; font-size: 1.25rem; }
h1, p, li, dd { overflow-wrap: anywhere; }
.subtitle, figcaption, footer, dt { color: #56626f; }
.subtitle { margin: .3rem 0 1.5rem; }
dl { display: flex; flex-wrap: wrap; gap: .6rem; }
dl div { min-width: 4rem; padding: .6rem .8rem; border-radius: 6px; background: #f0f4f8; }
dt { font-size: .8rem; }
dd { margin: 0; font-weight: 600; }
.table { margin: 1rem 0; overflow-x: auto; }
table { min-width: 50%; border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; }
th, td { padding: .35rem .7rem; border-bottom: 1px solid #e6eaee; text-align: left; vertical-align: top; }
th { border-bottom: 2px solid #b9c3cd; vertical-align: bottom; }
td:first-child { white-space: nowrap; }
.number { text-align: right; }
figure { margin: 1.2rem 0; break-inside: avoid; }
img { max-width: 100%; }
figcaption, footer { font-size: .85rem; }
footer { margin-top: 2.5rem; }
"""


def literal(text: str) -> str:
    """A user's text for a matplotlib label, so that dollar signs do not start mathtext."""
    return text.replace("$", r"\$")


def png_bytes(figure: Figure, dpi: int = _DPI) -> bytes:
    return start_png(figure, dpi).result()


def start_png(figure: Figure, dpi: int = _DPI) -> Future[bytes]:
    """Draw a figure now, and pack it as PNG on another thread, so that the next one can be drawn meanwhile.

    No text in it is parsed as mathtext, except the powers of ten on a log axis.
    """
    for text in figure.findobj(lambda artist: hasattr(artist, "set_parse_math")):
        content = text.get_text()  # type: ignore[attr-defined]
        if content.count("$") > content.count(r"\$") and r"\mathdefault" not in content:
            text.set_parse_math(False)  # type: ignore[attr-defined]
    figure.set_dpi(dpi)
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()
    packer = ThreadPoolExecutor(1)
    packed = packer.submit(_packed, pixels, size, dpi)
    packer.shutdown(wait=False)
    return packed


def _packed(pixels: bytes, size: tuple[int, int], dpi: int) -> bytes:
    buffer = io.BytesIO()
    Image.frombytes("RGBA", size, pixels).convert("RGB").save(buffer, format="png", dpi=(dpi, dpi))
    return buffer.getvalue()


class _Picture(NamedTuple):
    png: Future[bytes] | bytes
    caption: str

    def __str__(self) -> str:
        encoded = base64.b64encode(self.png if isinstance(self.png, bytes) else self.png.result()).decode()
        return (
            f'<figure><img alt="{escape(self.caption)}" src="data:image/png;base64,{encoded}">'
            f"<figcaption>{escape(self.caption)}</figcaption></figure>"
        )


class Page:
    """A report, built from the top down. All text is escaped, and each method returns the page."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title = escape(title)
        self._parts: list[str | _Picture] = [f"<h1>{self._title}</h1>"]
        if subtitle:
            self._add(f'<p class="subtitle">{escape(subtitle)}</p>')

    def heading(self, text: str) -> Self:
        return self._add(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> Self:
        return self._add(f"<p>{escape(text)}</p>")

    def facts(self, facts: Mapping[str, Any]) -> Self:
        """Labelled values, side by side."""
        cards = (
            f"<div><dt>{_shown(label)}</dt><dd>{_shown(value)}</dd></div>" for label, value in facts.items()
        )
        return self._add(f"<dl>{''.join(cards)}</dl>")

    def bullets(self, items: Iterable[str]) -> Self:
        entries = "".join(f"<li>{escape(item)}</li>" for item in items)
        return self._add(f"<ul>{entries}</ul>") if entries else self

    def table(self, frame: pd.DataFrame) -> Self:
        """A table without its index. Rounded columns keep their decimals; others show four digits."""
        styles = [' class="number"' if pd.api.types.is_numeric_dtype(kind) else "" for kind in frame.dtypes]

        def row(tag: str, cells: Iterable[str]) -> str:
            tagged = (f"<{tag}{style}>{cell}</{tag}>" for style, cell in zip(styles, cells, strict=True))
            return f"<tr>{''.join(tagged)}</tr>"

        columns = [_shown_column(column) for _, column in frame.items()]
        body = "\n".join(row("td", cells) for cells in zip(*columns, strict=True))
        head = row("th", map(_shown, frame.columns))
        return self._add(
            f'<div class="table"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'
        )

    def figure(self, figure: Figure | Future[bytes] | bytes, caption: str = "") -> Self:
        """A matplotlib figure, or a PNG."""
        self._parts.append(_Picture(start_png(figure) if isinstance(figure, Figure) else figure, caption))
        return self

    def view(self, view: View, caption: str) -> Self:
        return self._add(f"<figure>{view._repr_html_()}<figcaption>{escape(caption)}</figcaption></figure>")

    def html(self) -> str:
        body = "\n".join(map(str, self._parts))
        return (
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f'<link rel="icon" href="data:,"><title>{self._title}</title><style>{_STYLE}</style></head>\n'
            f"<body><main>\n{body}\n<footer>Made with raymap {__version__}</footer></main></body></html>\n"
        )

    def write(self, path: str | os.PathLike[str]) -> None:
        with staged_file(path) as scratch:
            # A file's name may hold bytes that are no text at all.
            scratch.write_text(self.html(), encoding="utf-8", errors="replace")

    def _add(self, part: str) -> Self:
        self._parts.append(part)
        return self


def _shown_column(column: pd.Series) -> list[str]:
    """The cells of a column, with as many decimals in each number as the longest needs, up to four."""
    if not pd.api.types.is_float_dtype(column):
        return [_shown(value) for value in column]
    known = column.dropna()
    decimals = next((count for count in range(5) if (known.round(count) == known).all()), None)
    return [
        _shown(value) if decimals is None or pd.isna(value) else f"{value:.{decimals}f}" for value in column
    ]


def _shown(value: Any) -> str:
    if value is None or value is pd.NA:
        return ""
    if isinstance(value, Real) and not isinstance(value, Integral):
        return "" if math.isnan(value) else f"{float(value):.{4 if abs(float(value)) < 1000 else 10}g}"
    return escape(str(value))
