import csv
from itertools import permutations, product

import numpy as np
import pytest

from tests.support import outside_data
from vineyard_planner.solvers.general.gls import guided_local_search
from vineyard_planner.solvers.general.instance import Instance
from vineyard_planner.solvers.general.integer_programme import integer_programme
from vineyard_planner.solvers.general.network import Network
from vineyard_planner.solvers.general.s_algorithm import s_algorithm


def points_instance(xy, reward, budget, goal=1):
    return Instance(np.linalg.norm(xy[:, None] - xy, axis=2), reward, 0, goal, budget)


def small_instance(seed, size=7):
    rng = np.random.default_rng(seed)
    return points_instance(
        rng.random((size, 2)), rng.random(size), rng.uniform(1.42, 2.3), seed % 2
    )


def brute_force(instance, agents):
    others = set(range(len(instance.reward))) - {instance.start, instance.goal}
    sets = {
        frozenset(path)
        for count in range(len(others) + 1)
        for between in permutations(others, count)
        if instance.fits(path := [instance.start, *between, instance.goal])
    }
    return max(
        instance.reward[list(frozenset().union(*team))].sum() for team in product(*[sets] * agents)
    )


def team_reward(instance, paths):
    for path in paths:
        assert (path[0], path[-1]) == (instance.start, instance.goal)
        assert instance.fits(path)
    return instance.path_reward(np.concatenate(paths))


def tsiligirides(every=1):
    folder = outside_data("tsiligirides")
    for line in list(csv.DictReader((folder / "optima.csv").read_text().splitlines()))[::every]:
        points = np.loadtxt(folder / line["file"], skiprows=1)
        yield (
            points_instance(points[:, :2], points[:, 2], float(line["tmax"])),
            float(line["score"]),
        )


@pytest.mark.parametrize("agents", [1, 2])
@pytest.mark.parametrize("seed", range(6))
def test_the_integer_programme_matches_brute_force(seed, agents):
    instance = small_instance(seed)
    walks = integer_programme([Network.of(instance)] * agents)
    assert walks.proven
    assert team_reward(instance, walks.paths) == pytest.approx(brute_force(instance, agents))


@pytest.mark.parametrize("seed", range(6))
def test_the_heuristics_come_near_brute_force(seed):
    instance = small_instance(seed)
    path = s_algorithm(instance, np.random.default_rng(0))
    assert team_reward(instance, [path]) == pytest.approx(brute_force(instance, 1))
    paths = guided_local_search([instance] * 2)
    assert team_reward(instance, paths) >= 0.9 * brute_force(instance, 2)


def test_the_integer_programme_finds_published_optima():
    for instance, optimum in tsiligirides(every=24):
        assert team_reward(instance, integer_programme([Network.of(instance)]).paths) == optimum


def test_the_s_algorithm_comes_near_the_published_optima():
    shares = [
        team_reward(instance, [s_algorithm(instance, np.random.default_rng(1))]) / optimum
        for instance, optimum in tsiligirides(every=3)
    ]
    assert 0.9 <= min(shares) <= max(shares) <= 1
    assert np.mean(shares) >= 0.97
