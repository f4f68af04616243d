#!/bin/sh
# Run a command with vineyard_msgs in reach. With the wheels it always is.
root="$(cd "$(dirname "$0")/.." && pwd)"
if [ -e "$root/.venv/uses-sourced-ros" ]; then
    . "$root/.venv/ros/setup.sh"
fi
exec "$@"
