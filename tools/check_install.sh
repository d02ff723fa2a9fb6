#!/usr/bin/env bash
# Installs the committed project outside the checkout, from a wheel and from a git URL, and runs its main job.
source "$(dirname "$0")/scratch_venv.sh"
pip=(venv/bin/pip --quiet --disable-pip-version-check)
"${pip[@]}" wheel --no-deps --wheel-dir wheels "$checkout"
for source in wheels/raymap-*.whl "git+file://$checkout"; do
    "${pip[@]}" uninstall --yes raymap 2>/dev/null
    "${pip[@]}" install "$source"
    rm -rf out
    RAYMAP_CACHE=cache venv/bin/raymap predict office --freq 28GHz --out out
    test -s out/links.csv -a -s out/coverage.png -a -s out/report.html
done
