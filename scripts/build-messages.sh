#!/bin/sh
# Build vineyard_msgs into .venv/ros.
set -eu
cd "$(dirname "$0")/.."
venv="$PWD/.venv"

if [ ! -e "$venv/uses-sourced-ros" ]; then
    export AMENT_PREFIX_PATH="$venv" CMAKE_PREFIX_PATH="$venv"
    unset COLCON_PREFIX_PATH PYTHONPATH
elif [ -z "${AMENT_PREFIX_PATH:-}" ]; then
    echo ".venv was made with a sourced ROS 2. Source it again, or delete .venv." >&2
    exit 1
fi

# The wheels lack tf2_msgs. Its TFMessage is only a list of transforms, so it is declared here.
packages=src/vineyard_msgs
if [ ! -e "$venv/uses-sourced-ros" ]; then
    packages="$packages scripts/tf2_msgs"
fi

echo "Building vineyard_msgs"
log="$venv/ros-build.log"
# shellcheck disable=SC2086
PATH="$venv/bin:$PATH" "$venv/bin/python" -m colcon --log-base /dev/null build \
    --base-paths $packages --build-base "$venv/ros-build" \
    --merge-install --install-base "$venv/ros" \
    --cmake-args -DBUILD_TESTING=OFF "-DPython3_EXECUTABLE=$venv/bin/python" \
    "-DCMAKE_INSTALL_RPATH=$venv/ros/lib" -DCMAKE_INSTALL_RPATH_USE_LINK_PATH=ON \
    >"$log" 2>&1 || {
    cat "$log" >&2
    exit 1
}
