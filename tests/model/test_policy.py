from dataclasses import replace
from math import inf

import numpy as np
import pytest

from tests.support import grid_problem
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.graph import Visit
from vineyard_planner.model.io import codec
from vineyard_planner.model.policy import HOME, Policy, Rule, Step, policy_fault

PROBLEM = grid_problem(np.ones((3, 5)), 30)
FINISH = Step(Visit(0, 0, 0), None, HOME, "")
DIP = Step(Visit(1, 0, 3), np.array([inf, 9.0, 8.0]), 1, "")


def policy_of(first=DIP, last=FINISH, starts=None):
    states = [[Rule(5.0, first), Rule(inf, FINISH._replace(reason="late"))], [Rule(inf, last)]]
    return Policy.from_rules(np.array([6, 7]), states, starts)


@pytest.mark.parametrize(("elapsed_s", "reason"), [(0, ""), (5, ""), (5.01, "late"), (1e9, "late")])
def test_a_rule_holds_up_to_and_at_its_time(elapsed_s, reason):
    assert policy_of().decide(0, elapsed_s).reason == reason


def test_a_stored_policy_decides_the_same():
    step = codec.decode(*codec.encode(policy_of()), Policy, "policy").decide(0, 1.0)
    assert (step.visit, step.turn_back_s.tolist(), step.state) == (DIP.visit, [inf, 9, 8], 1)


def test_a_mixture_is_drawn_by_its_chances():
    policy, rng = policy_of(starts={0: 0.25, 1: 0.75}), np.random.default_rng(0)
    assert np.mean([policy.first_state(rng) for _ in range(2000)]) == pytest.approx(0.75, abs=0.04)


@pytest.mark.parametrize(
    "damage",
    [
        {"until_s": np.array([5.0, 7.0, inf])},
        {"until_s": np.array([np.nan, inf, inf])},
        {"first_rule": np.array([0, 3, 3])},
        {"first_rule": np.array([], dtype=int)},
        {"starts": np.array([2])},
        {"chances": np.array([0.5])},
        {"turn_back_s": np.array([1.0])},
        {"reasons": ("",)},
        {"steps": np.zeros((3, 6), dtype=int)},
        {"steps": np.zeros((2, 2), dtype=int)},
    ],
)
def test_a_damaged_policy_is_refused(damage):
    with pytest.raises(InputError):
        replace(policy_of(), **damage)


@pytest.mark.parametrize(
    ("policy", "fault"),
    [
        (policy_of(Step(Visit(1, 1, 2), None, 1, "")), "no headland"),
        (policy_of(Step(Visit(3, 0, 2), None, 1, "")), "no headland"),
        (policy_of(Step(Visit(1, 0, 4), None, 1, "")), "no headland"),
        (policy_of(Step(Visit(1, 0, 5), None, 1, "")), "closed"),
        (policy_of(Step(Visit(1, 0, 4), np.zeros(4), 1, "")), "turns back"),
        (policy_of(last=FINISH._replace(visit=Visit(1, 0, 0))), "goal"),
        (replace(policy_of(), stops=np.array([15])), "not on the map"),
    ],
)
def test_a_policy_that_does_not_fit_the_graph_is_found_out(policy, fault):
    assert fault in policy_fault(PROBLEM, [policy])


def test_no_stop_belongs_to_two_robots():
    assert policy_fault(PROBLEM, [policy_of()]) is None
    assert "twice" in policy_fault(grid_problem(np.ones((3, 5)), 30, 2), [policy_of()] * 2)
