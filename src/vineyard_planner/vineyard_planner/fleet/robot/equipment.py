"""The parts of an executor that outlast a trip or a replan."""

from typing import NamedTuple

import numpy as np

from vineyard_planner.fleet.clock import MissionClock
from vineyard_planner.fleet.commands import Command
from vineyard_planner.fleet.robot.link import Link
from vineyard_planner.fleet.robot.reservation import Reservation
from vineyard_planner.fleet.robot.task_log import TaskLog
from vineyard_planner.fleet.store import Store


class Equipment(NamedTuple):
    clock: MissionClock
    link: Link
    reservation: Reservation
    tasks: TaskLog
    store: Store
    rng: np.random.Generator
    husky: bool
    """Whether the body turns and halts as a Husky does, or exactly as the plan counts it."""
    batches_halts: bool
    """Whether the body is a simulated one that makes runs of halts unreported."""
    out: list[Command]
    """The commands that the present call of the executor will return."""
