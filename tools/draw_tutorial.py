"""Runs the examples of docs/tutorial.md, and keeps the pictures that they make: python tools/draw_tutorial.py"""

import contextlib
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib

DOCS = Path(__file__).resolve().parent.parent / "docs"
PICTURES = {
    "plan.png": "plan/map.png",
    "coverage.png": "first/coverage.png",
    "rays.png": "rays.png",
    "calibrated.png": "second/coverage.png",
    "left_out.png": "left_out.png",
    "city.png": "city.png",
    "los.png": "los.png",
    "model.png": "model.png",
}


def run(language, code):
    if language == "csv":
        Path("workshop.csv").write_text(code, encoding="utf-8")
    elif language == "python":
        exec(code, {})
    else:
        for line in code.splitlines():
            subprocess.run([sys.executable, "-m", *shlex.split(line)], check=True)


if __name__ == "__main__":
    matplotlib.use("Agg")
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    images = DOCS / "images" / "tutorial"
    images.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for block in re.findall(r"^```(csv|python|sh)\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
            run(*block)
        for name, made in PICTURES.items():
            shutil.copy(made, images / name)
