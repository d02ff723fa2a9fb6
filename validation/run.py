"""Runs every validation script in this folder, or those that are named."""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    here = Path(__file__).parent
    names = sys.argv[1:] or sorted({script.stem for script in here.glob("*.py")} - {"run", "pages"})
    codes = [subprocess.run([sys.executable, here / f"{name}.py"], check=False).returncode for name in names]
    sys.exit(1 if any(codes) else 0)
