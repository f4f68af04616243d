"""The simulator node, with kinematic Huskies."""

from vineyard_planner.nodes.ros.base import run_node
from vineyard_planner.nodes.sim.simulator import Simulator


def main() -> None:
    run_node(Simulator)


if __name__ == "__main__":
    main()
