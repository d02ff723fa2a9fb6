"""Rewrites tests/public_surface.txt, which makes what was added public for good: python tools/record_surface.py

It stops at anything that would break a program, unless given --force.
"""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path[:0] = [str(ROOT), str(ROOT / "tests")]

from public_surface import RECORD, breaks, listing  # noqa: E402

if __name__ == "__main__":
    recorded, present = RECORD.read_text().splitlines(), listing()
    if (faults := breaks(recorded, present)) and sys.argv[1:] != ["--force"]:
        sys.exit("\n".join([*faults, "Restore these. If they were never released, give --force."]))
    RECORD.write_text("\n".join(present) + "\n")
    print(f"Wrote {len(present)} lines to {RECORD}; {len(set(present) - set(recorded))} are new or changed.")
