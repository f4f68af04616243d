.PHONY: setup demo demo-console test test-long lint bench test-install setup-gazebo test-gazebo

VENV := .venv/bin
WITH_ROS := scripts/with-ros.sh
INTERFACES := $(shell find src/vineyard_msgs -type f)
# Our matrices are small, and waiting OpenBLAS threads would take the cores from other tests.
export OPENBLAS_NUM_THREADS ?= 1

setup: .venv/.messages

.venv/.python: pyproject.toml scripts/ros-wheels.txt scripts/setup-python.sh scripts/link_ros_wheels.py
	@scripts/setup-python.sh
	@touch $@

.venv/.messages: $(INTERFACES) scripts/build-messages.sh | .venv/.python
	@scripts/build-messages.sh
	@touch $@

demo: setup
	@scripts/demo.sh out

demo-console: setup
	@scripts/demo.sh out --console 8080 --wait --pace 5

test: setup
	@scripts/setup-tests.sh
	$(WITH_ROS) $(VENV)/python -m pytest -n 2 --dist worksteal --ignore=tests/gazebo --ignore=tests/ros
	$(WITH_ROS) $(VENV)/python -m pytest -n 2 --dist worksteal tests/ros -m "not long"

test-long: setup
	@scripts/setup-tests.sh
	$(WITH_ROS) $(VENV)/python -m pytest -n 2 --dist worksteal tests/ros -m long

lint: setup
	$(VENV)/ruff check .
	$(VENV)/ruff format --check .
	$(VENV)/mypy
	$(VENV)/lint-imports

bench: setup
	$(WITH_ROS) $(VENV)/python -m benchmarks $(ONLY) $(if $(GRIDS),--grids $(GRIDS))

test-install: setup
	scripts/test-install.sh

setup-gazebo: setup
	scripts/setup-gazebo.sh

test-gazebo: setup
	$(WITH_ROS) scripts/test-gazebo.sh
