"""raymap app"""

from collections.abc import Callable
from typing import Annotated, Any

from typer import Argument, Option

from raymap.cli.options import map_options, map_options_for, with_shared
from raymap.cli.terminal import shown_progress

_Source = Annotated[str | None, Argument(metavar="MAP", help="A map, an example, or a picture, PDF or SVG.")]


@map_options_for(_Source, default=None)
def _optional_map(source: str | None, **options: Any) -> tuple[Any, Callable[[], Any] | None]:
    load = None if source is None else map_options(source, **options)
    # A picture opens bare, unless the options say how to read its walls.
    if load and any(options[name] for name in ("scale", "page")):
        with shown_progress():
            return load(), None
    return source, load


@with_shared(opening=_optional_map)
def serve(
    *,
    port: Annotated[
        int | None, Option(metavar="N", min=0, max=65535, help="[default: the first free one from 8750]")
    ] = None,
    browser: Annotated[bool, Option(help="Open the page in your browser.")] = True,
    opening: tuple[Any, Callable[[], Any] | None],
) -> None:
    """Draw or mend a plan in your browser, and watch its coverage."""
    from raymap.app import serve_with

    source, load = opening

    def read(_: object) -> Any:
        with shown_progress():
            return load and load()

    serve_with(read, source, port, browser)
