"""Adds what is new to tests/public_surface.txt, which makes it public for good: python tools/record_surface.py

No line is ever taken out, so a signature that has grown stands there once for each form that it was released in.
"""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path[:0] = [str(ROOT), str(ROOT / "tests")]

from public_surface import RECORD, breaks, listing  # noqa: E402

if __name__ == "__main__":
    recorded = RECORD.read_text().splitlines()
    present = listing()
    if faults := breaks(recorded, present):
        sys.exit("\n".join([*faults, "Restore these: programs may rely on them."]))
    RECORD.write_text("\n".join(sorted({*recorded, *present})) + "\n")
    print(f"Added {len(set(present) - set(recorded))} lines to {RECORD}.")
