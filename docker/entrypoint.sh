#!/bin/bash
set -e
# shellcheck source=/dev/null
source /opt/vineyard/install/setup.bash
exec "$@"
