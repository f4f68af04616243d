"""The public Python interface: the command line's steps as functions.

docs/python-api.md says what else is public. Bad input raises InputError.
"""

from vineyard_planner.drive.perception.in_row import locate_in_row
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.errors import CancelledError, InputError
from vineyard_planner.model.files import load_map, load_plan, save_map, save_plan
from vineyard_planner.model.graph import FAR, NEAR, RowEnd
from vineyard_planner.model.io.record import read_record
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.report.exports import export_plan
from vineyard_planner.report.html import write_report
from vineyard_planner.report.map_exports import export_map
from vineyard_planner.report.trace import read_trace
from vineyard_planner.report.waypoints import export_waypoints
from vineyard_planner.sim.events.simulate import simulate
from vineyard_planner.solvers.planning import Mission, make_plan
from vineyard_planner.survey.mapping import make_map
from vineyard_planner.survey.options import GeometryOptions, SampleOptions
from vineyard_planner.survey.probing.suggest import suggest_probes

__all__ = [
    "FAR",
    "NEAR",
    "CancelledError",
    "Delays",
    "GeometryOptions",
    "InputError",
    "Mission",
    "Options",
    "Plan",
    "Robot",
    "RowEnd",
    "SampleOptions",
    "VineyardMap",
    "export_map",
    "export_plan",
    "export_waypoints",
    "load_map",
    "load_plan",
    "locate_in_row",
    "make_map",
    "make_plan",
    "read_record",
    "read_trace",
    "save_map",
    "save_plan",
    "simulate",
    "suggest_probes",
    "write_report",
]
