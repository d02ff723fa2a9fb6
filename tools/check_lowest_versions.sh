#!/usr/bin/env bash
# Installs the lowest version that pyproject.toml declares of each dependency, and runs the main job on them.
source "$(dirname "$0")/scratch_venv.sh"
venv/bin/python - "$checkout/pyproject.toml" >lowest.txt <<'PYTHON'
import sys, tomllib

with open(sys.argv[1], "rb") as file:
    print(*(each.replace(">=", "==") for each in tomllib.load(file)["project"]["dependencies"]), sep="\n")
PYTHON
venv/bin/pip --quiet --disable-pip-version-check install --no-compile --only-binary :all: -r lowest.txt "$checkout" pytest hypothesis

export RAYMAP_CACHE=cache
venv/bin/raymap predict office --freq 28GHz --grid 2 --out office
test -s office/links.csv -a -s office/coverage.png -a -s office/report.html

cat >town.geojson <<'JSON'
{"type": "FeatureCollection", "features": [{"type": "Feature", "properties": {"building": "yes", "height": 20},
 "geometry": {"type": "Polygon", "coordinates": [[[8, 50], [8.0003, 50], [8.0003, 50.0002], [8, 50.0002], [8, 50]]]}}]}
JSON
venv/bin/raymap predict town.geojson --freq 3.5GHz --tx 30,0,10 --area=-40,-40,40,40 --grid 5 --geojson --out town
test -s town/coverage.tif -a -s town/links.geojson

# The readers lean hardest on other libraries.
cp -r "$checkout/tests" .
env -u RAYMAP_DATA PYTHONPATH=tests venv/bin/pytest -q --disable-warnings --import-mode=importlib \
    tests/formats/maps/test_{drawings,gis,meshes}.py
