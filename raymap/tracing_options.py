"""Every tracing option, with its one default, its flag and its meaning.

The commands, the keywords of `predict` and their help are all made from this list. It imports nothing heavy,
so that the command line starts quickly.
"""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

Facade = str | Mapping[str, float] | None


class Flag(NamedTuple):
    """How an option looks on the command line."""

    value_type: Any
    metavar: str | None
    meaning: str
    spelling: str | None
    """If it is not the keyword with dashes."""


def _option(default: Any, value_type: Any, metavar: str | None, meaning: str, flag: str | None = None) -> Any:
    return field(default=default, metadata={"flag": Flag(value_type, metavar, meaning, flag)})


@dataclass(frozen=True)
class TracingOptions:
    remainder: bool | None = _option(
        None,
        bool | None,
        None,
        "Add the power beyond the exact paths: every further reflection, and all that is scattered. It is on "
        "unless reflections or interactions is given.",
    )
    quality: float = _option(
        1.0,
        float,
        "Q",
        "The remainder's number of particles, against the usual. 0.25 is quick, and 16 the finest.",
    )
    reflections: int | None = _option(
        None,
        int | None,
        "N",
        "The highest order of the exact paths. Given alone, it is a hard limit, with smooth walls.",
    )
    transmissions: int | None = _option(None, int | None, "N", "The most walls and floors passed.")
    interactions: int | None = _option(
        None,
        int | None,
        "N",
        "The most reflections, transmissions and diffractions together on an exact path.",
    )
    diffraction: bool = _option(True, bool, None, "Let paths bend round edges, curves and hills.")
    diffractions: int | None = _option(
        None,
        int | None,
        "N",
        "1 for one edge on a path, or 2 for any two, which is slow. By default a path may pass two edges of one "
        "face: round a column or a block, over a roof, or from window to window.",
    )
    diffraction_reflections: int = _option(
        1, int, "N", "The most reflections on a diffracted path, before and after the edge together."
    )
    diffraction_range_db: float = _option(
        30.0,
        float,
        "DB",
        "Drop such a path if it is this far below the link's other paths together.",
        "--diffraction-range",
    )
    rooftops: bool = _option(True, bool, None, "Give outdoor links the path over several roofs.")
    penetration: str = _option(
        "table", str, "MODEL", "table, table-r19 (with Release 19's IRR glass) or slab (ITU-R P.2040)."
    )
    facade: Facade = _option(
        "low",
        str,
        "MODEL",
        "The way into buildings without a plan: low, high, high-r19, 5gcm-low, 5gcm-high, mmmagic, or shares "
        "such as glass=0.4,concrete=0.6. None keeps them shut.",
    )
    max_loss_db: float = _option(200.0, float, "DB", "Drop weaker paths.", "--max-loss")
    atmosphere: bool = _option(True, bool, None, "Let oxygen and water vapour absorb.")
    rain_mm_h: float = _option(
        0.0, float, "MM_PER_H", "The rain rate, along the whole of every path.", "--rain"
    )
    scattering: Any = _option(
        None,
        str | None,
        "SPEC",
        "Diffuse scattering in place of each material's own: 0 for none, a coefficient such as 0.3, "
        "concrete=0.4,lobe=4 or roughness=0.001; in Python also a raymap.Scattering.",
    )


FLAGS: dict[str, Flag] = {each.name: each.metadata["flag"] for each in fields(TracingOptions)}


def with_tracing_keywords(function: Function) -> Function:
    """Spell out a function's `**tracing` in its signature, and at the end of its docstring's arguments."""
    signature = inspect.signature(function)
    own = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
    added = [
        inspect.Parameter(
            each.name, inspect.Parameter.KEYWORD_ONLY, default=each.default, annotation=each.type
        )
        for each in fields(TracingOptions)
    ]
    function.__signature__ = signature.replace(parameters=[*own, *added])  # type: ignore[attr-defined]
    lines = [
        textwrap.fill(f"{name}: {flag.meaning}", 110, initial_indent=" " * 4, subsequent_indent=" " * 8)
        for name, flag in FLAGS.items()
    ]
    function.__doc__ = "\n".join([inspect.cleandoc(function.__doc__ or ""), *lines])
    return function
