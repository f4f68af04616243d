#!/bin/sh
# The example survey, through map, plan and a three-robot run in a realistic field,
# to a report in the given folder.
# Further arguments go to `vineyard run`.
set -eu
cd "$(dirname "$0")/.."
out="$1"
shift
mkdir -p "$out"

vineyard() {
    printf '\n$ vineyard %s\n' "$*"
    .venv/bin/vineyard "$@"
}

vineyard map --samples examples/samples.csv --rows examples/rows.geojson \
    --target 25 --vine-spacing 1.8 --interpolation kriging -o "$out/demo.map"
vineyard plan "$out/demo.map" --robots 3 --budget 8min --service-time 4 -o "$out/demo.plan"
vineyard run "$out/demo.plan" --field realistic --scanner --trace "$out/demo-trace.csv" "$@"
vineyard report "$out/demo.plan" --trace "$out/demo-trace.csv" -o "$out/demo.html"
