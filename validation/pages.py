"""What the validation scripts share: each writes the Markdown page that has its own name."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from raymap.formats.files.atomic import staged_file


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def finish(script: str, blocks: Iterable[str], passed: bool) -> None:
    """Write the script's page, and exit with 1 if its check failed."""
    page = Path(script).with_suffix(".md")
    verdict = (
        f"Result: **{'passed' if passed else 'FAILED'}**. Written by `python validation/{page.stem}.py`."
    )
    with staged_file(page) as scratch:
        scratch.write_text("\n\n".join([*blocks, verdict]) + "\n", encoding="utf-8")
    print(f"{page.name}: {'passed' if passed else 'FAILED'}")
    sys.exit(0 if passed else 1)
