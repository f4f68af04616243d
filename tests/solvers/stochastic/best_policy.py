"""The best of all policies on a tiny grid, by backward induction over place, time and the stops
that are done. It shares no code with the solvers."""

import numpy as np

_STEPS_A_SECOND = 10


def best_mean_reward(problem, share, risk):
    """Of one robot from stop 0. Every time is rounded up, so a policy can really collect this."""
    points = [_best(problem, share, price) for price in (0, 10, 50, 1e4)]
    safe = [point for point in points if point[1] <= risk]
    mixtures = [
        low + (high - low) * (risk - low_risk) / (high_risk - low_risk)
        for low, low_risk in safe
        for high, high_risk in points
        if high_risk > risk
    ]
    return max(mixtures + [reward for reward, _ in safe])


def _best(problem, share, price):
    """The mean reward and the risk of the policy with the most reward less priced risk."""
    rows, columns = problem.graph.rows, problem.graph.lengths[0] + 1
    wanted = np.flatnonzero(problem.reward).tolist()
    done, steps = np.arange(2 ** len(wanted)), round(problem.robots[0].budget_s * _STEPS_A_SECOND)
    times_s = np.arange(steps + 1) / _STEPS_A_SECOND
    chances = np.diff(1 - np.exp(-np.maximum(times_s - (1 - share), 0) / share))
    # [steps left, stop, stops done, (reward, chance of being home in time)]
    table = np.zeros((steps + 1, rows * columns, len(done), 2))
    for left in range(steps + 1):
        driven = np.tensordot(chances[:left], table[:left][::-1], 1)
        for stop in range(rows * columns):
            row, place = divmod(stop, columns)
            ways = [stop + step for step in (-1, 1) if 0 <= place + step < columns]
            if place in (0, columns - 1):
                ways += [stop + step * columns for step in (-1, 1) if 0 <= row + step < rows]
            choices = [*driven[ways], np.tile([0.0, stop == 0], (len(done), 1))]
            service = max(1, round(problem.service_s[stop] * _STEPS_A_SECOND))
            if stop in wanted and service <= left:
                bit = 1 << wanted.index(stop)
                gain = np.outer(done & bit == 0, [problem.reward[stop], 0])
                choices.append(table[left - service, stop, done | bit] + gain)
            choices = np.array(choices)
            table[left, stop] = choices[(choices @ [1, price]).argmax(axis=0), done]
    reward, in_time = table[-1, 0, 0]
    return reward, 1 - in_time
