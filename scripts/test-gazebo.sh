#!/usr/bin/env bash
# Install Gazebo 11 if need be, then run the tests that drive it. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."

status=0
scripts/setup-gazebo.sh || status=$?
if ((status == 3)) && [[ ${CI:-} != true ]]; then
    echo "Skipped the Gazebo tests: this machine cannot run Gazebo 11." >&2
    exit 0
fi
((status == 0)) || exit $status
# A parser nearer to Harmonic's than Gazebo 11's is. Not every Ubuntu has one.
scripts/apt-install.sh g++ pkg-config libsdformat-dev || [[ ${CI:-} != true ]]

# With this set, the tests fail where they would otherwise skip.
VINEYARD_TEST_GAZEBO=1 exec "${PYTHON:-.venv/bin/python}" -m pytest -n 2 --dist loadgroup \
    tests/gazebo "$@"
