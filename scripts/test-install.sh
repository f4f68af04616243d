#!/usr/bin/env bash
# Installs the package as a user without ROS would, outside the checkout: from a wheel, and from a
# git URL of the last commit. The second has the oldest numpy that we support, and runs the core tests.
set -euo pipefail
root="$(cd "$(dirname "$0")/.." && pwd)"
work="$(mktemp -d)"
trap 'rm -rf "$work"' EXIT
unset PYTHONPATH AMENT_PREFIX_PATH
export PIP_DISABLE_PIP_VERSION_CHECK=1
cd "$work"

install() {
    local name="$1"
    shift
    "$root/.venv/bin/python" -m venv "$name"
    "$name/bin/pip" install "$@" >"$name.log" 2>&1 || { cat "$name.log"; exit 1; }
}

try_commands() {
    local vineyard="$work/$1/bin/vineyard" status=0
    "$vineyard" map --samples "$root/examples/samples.csv" --rows "$root/examples/rows.geojson" \
        --target 25 --vine-spacing 1.8 --interpolation kriging -o block.map
    "$vineyard" plan block.map --budget 5min --robots 2 --risk 0.05 -o block.plan
    "$vineyard" simulate block.plan --runs 20 --trace trace.csv
    "$vineyard" export block.plan --format kml -o block.kml
    "$vineyard" report block.plan --trace trace.csv -o block.html
    "$vineyard" run block.plan 2>run.log || status=$?
    cat run.log
    if [ "$status" != 2 ] || ! grep -q "ROS 2" run.log; then
        echo "without ROS, \`vineyard run\` must exit 2 and say what it needs; it exited $status"
        exit 1
    fi
    rm block.* trace.csv
}

echo "== From a wheel"
# A copy, because a build leaves files among its sources.
mkdir source
git -C "$root" ls-files -z | tar -C "$root" --null -T - -c | tar -C source -x
"$root/.venv/bin/pip" wheel --no-deps --wheel-dir dist ./source >wheel.log 2>&1 || { cat wheel.log; exit 1; }
install from-wheel dist/*.whl
try_commands from-wheel

echo "== From a git URL"
numpy="numpy==1.26.*"
if ! from-wheel/bin/python -c 'import sys; sys.exit(sys.version_info >= (3, 13))'; then
    echo "numpy 1.26 needs Python 3.12 or older, so the core tests run on the newest numpy."
    numpy=numpy
fi
install from-git "$numpy" "vineyard-planner[formats,test] @ git+file://localhost$root"
try_commands from-git
from-git/bin/python -c 'import numpy; print("== Core tests on numpy", numpy.__version__)'
cd "$root"
"$work/from-git/bin/python" -m pytest -q -n 2 --dist worksteal -p no:cacheprovider \
    tests/model tests/survey tests/solvers tests/fleet tests/drive tests/report tests/cli
