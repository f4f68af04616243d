"""The simulator node, with Gazebo 11 for its physics."""

from typing import Any

from vineyard_planner.model.errors import require
from vineyard_planner.model.plan import Plan
from vineyard_planner.nodes.ros.base import run_node
from vineyard_planner.nodes.sim.simulator import Simulator
from vineyard_planner.sim.gazebo.bodies import GazeboBodies
from vineyard_planner.sim.kinematic.conditions import Conditions
from vineyard_planner.sim.kinematic.world import World


class GazeboBridge(Simulator):
    def make_world(self, plan: Plan, conditions: Conditions, seed: int) -> World:
        require(
            all(disturbance.name != "grip" for disturbance in self._disturbances),
            "in Gazebo, grip belongs to the ground and not to a robot. Use --patch.",
        )
        self._bodies = GazeboBodies(plan, conditions.patches, seed, conditions.field)
        return World(plan, conditions, seed, self._bodies)

    def findings(self) -> dict[str, Any]:
        return {"contacts": self._bodies.contacts}

    def destroy_node(self) -> None:
        self._bodies.close()
        super().destroy_node()


def main() -> None:
    run_node(GazeboBridge)


if __name__ == "__main__":
    main()
