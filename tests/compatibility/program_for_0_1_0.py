"""A user's program, written for release 0.1.0. It must run unchanged on every later release.

It uses all of `api`, and every module that the manual of 0.1.0 showed. Never edit it to pass.

    python program_for_0_1_0.py EXAMPLES_FOLDER OUTPUT_FOLDER
"""

import csv
import json
import math
import sys
from pathlib import Path

import numpy as np

from vineyard_planner import api
from vineyard_planner.cli.main import main
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.files import load_plan
from vineyard_planner.sim.kinematic.convoy import Convoy
from vineyard_planner.sim.kinematic.mission import Drive
from vineyard_planner.sim.kinematic.world import World
from vineyard_planner.solvers.general.instance import Instance
from vineyard_planner.solvers.stochastic.markov.general import GeneralTerrain
from vineyard_planner.solvers.stochastic.markov.method import solve_cmdp
from vineyard_planner.solvers.stochastic.markov.settings import CmdpSettings
from vineyard_planner.solvers.team.joint import QUICK, plan_team

examples, out = map(Path, sys.argv[1:])

# A map from a survey.
steps = []
block, warnings, figures = api.make_map(
    samples=examples / "samples.csv",
    rows=examples / "rows.geojson",
    target=25,
    vine_spacing_m=1.8,
    interpolation="kriging",
    sample_options=api.SampleOptions(moisture_unit="percent"),
    geometry_options=api.GeometryOptions(select=()),
    progress=lambda fraction, step: steps.append(fraction),
)
assert isinstance(block, api.VineyardMap) and steps and isinstance(warnings, tuple)
assert block.vines == figures["vines"] == 198 and block.depot == api.RowEnd(0, api.NEAR)
api.save_map(block, out / "block.map")
assert api.load_map(out / "block.map").total_reward == block.total_reward > 0

datum = Datum(37.0, -120.0)
assert np.allclose(datum.to_lat_lon(datum.to_xy(37.001, -120.002)), (37.001, -120.002))

# The best route on a grid, which is known.
grid = api.VineyardMap.from_grid(np.arange(15.0).reshape(3, 5))
crossing = api.Robot(6, api.RowEnd(0, api.NEAR), api.RowEnd(2, api.FAR), 1.0)
best = api.make_plan(grid, api.Mission((crossing,)), api.Options("exact"))
assert (best.reward, best.gap, best.second_reward) == (65, 0, None)
assert best.timetables[0].stops.tolist() == [0, 5, 10, 11, 12, 13, 14]

# Two robots under risk.
robot = api.Robot(budget_s=120, start=block.depot, goal=block.depot)
mission = api.Mission(robots=(robot, robot), service_s=4, closed_rows=(3,))
risky = api.make_plan(block, mission, api.Options(risk=0.05, delays=api.Delays(0.25, 0.0), seed=1))
assert isinstance(risky, api.Plan) and 0 < risky.reward <= risky.upper_bound
assert risky.predicted_risk <= 0.05 and isinstance(risky.notes, tuple)
summary = api.simulate(risky, runs=20, seed=1)
assert abs(summary.mean_reward / risky.reward - 1) < 0.1 and summary.failure_rate <= 0.25
assert summary.reward_interval[0] <= summary.mean_reward <= summary.reward_interval[1]
assert summary.failure_interval[0] <= summary.failure_rate <= summary.failure_interval[1]

# Irrigating and sampling.
sampler = api.Mission((robot,), 4, probe_s=10, probe_spacing_m=5)
assert api.make_plan(block, sampler, api.Options(weight=0.3)).second_reward > 0

# A plan's files.
plan = api.make_plan(block, mission, api.Options(time_limit_s=30))
api.save_plan(plan, out / "day.plan")
assert api.load_plan(out / "day.plan").reward == plan.reward
for table in plan.timetables:
    assert len(table.stops) == len(table.arrive_s) == len(table.serviced)
    assert table.depart_s[-1] <= 120
for kind in ("csv", "geojson", "kml", "gpx"):
    api.export_plan(plan, out / f"day.{kind}", kind)
lines = list(csv.DictReader((out / "day.csv").read_text().splitlines()))
columns = {"robot", "row", "stop", "arrive_s", "depart_s", "serviced", "latitude", "longitude"}
assert columns <= lines[0].keys()
serviced = sum(int(table.serviced.sum()) for table in plan.timetables)
assert sum(line["serviced"] == "1" for line in lines) == serviced
features = json.loads((out / "day.geojson").read_text())["features"]
assert sum(feature["properties"]["kind"] == "vine" for feature in features) == serviced

trace = out / "trace.csv"
assert main(["simulate", str(out / "day.plan"), "--runs", "1", "--trace", str(trace)]) == 0
driven = api.read_trace(trace, plan)
assert [int(table.serviced.sum()) for table in driven] == [
    t.serviced.sum() for t in plan.timetables
]
api.write_report(plan, out / "day.html", driven, title="Monday")
assert "Monday" in (out / "day.html").read_text()

# Going on from a record that 0.1.0 wrote on this same survey.
done = api.read_record(Path(__file__).with_name("released") / "record-0.1.0.csv", block)
assert len(done) == 3
rest = api.make_plan(block, api.Mission((robot,), done=done), api.Options())
assert not np.isin(done, rest.timetables[0].stops[rest.timetables[0].serviced]).any()

# Errors.
try:
    api.Robot(-1, block.depot, block.depot)
except api.InputError as error:
    assert isinstance(error, ValueError) and "budget" in str(error)
else:
    raise AssertionError("a negative budget was taken")


def cancel(fraction, step):
    raise api.CancelledError


try:
    api.make_plan(block, mission, api.Options(), progress=cancel)
except api.CancelledError:
    pass
else:
    raise AssertionError("the plan was not cancelled")

# The team solver by itself.
for routes in (
    plan_team(plan.problem, effort=QUICK),
    plan_team(plan.problem, effort=0.2, sharing_cost=0.01),
):
    assert len(routes) == 2 and all(len(route.serviced) for route in routes)

# The CMDP on a general graph.
rng = np.random.default_rng(0)
points = rng.random((12, 2))
cost = np.linalg.norm(points[:, None] - points, axis=2)
terrain = GeneralTerrain(Instance(cost, rng.random(12), 0, 1, 3.0), share=0.5, rng=rng)
answer = solve_cmdp(terrain, 0.05, CmdpSettings(branches=2), rng)
assert answer.reward > 0 and answer.risk <= 0.05 + 1e-9 and answer.simulate(200, rng) is not None

# Driving without ROS.
loaded = load_plan(out / "day.plan")
drive = Drive(Convoy(loaded, World(loaded, seed=1)))
drive.run(limit_s=600)
verdict = drive.convoy.judge.verdict()
assert 0.8 * plan.reward <= drive.reward and math.isfinite(drive.reward)
assert not verdict.shared_rows and not verdict.overlaps

print("all is as it was in 0.1.0")
