"""Optima by exhaustive search over walks, edge by edge. It shares no code with the solvers."""

import heapq
import math


def quickest_times(problem, robot):
    """For each set of stops (a bit mask), the least time to pass just those and reach the goal."""
    graph = problem.graph
    offsets = graph.offsets.tolist()
    moves = {}
    for row in range(len(offsets) - 1):
        stops = list(range(offsets[row], offsets[row + 1]))
        for side, line in enumerate((stops, stops[::-1])):
            ways = moves.setdefault(line[0], [])
            inward_s, passed = 0.0, 0
            for depth in range(1, graph.reach[side, row] + 1):
                inward_s += graph.edge_s[max(line[depth - 1], line[depth])]
                passed |= 1 << line[depth]
                if depth == len(line) - 1:
                    ways.append((line[-1], inward_s + 2 * graph.turn_s, passed))
                elif not problem.forward_only:
                    ways.append((line[0], 2 * inward_s + 2 * graph.turn_s, passed))
            for other in (row - 1, row + 1):
                if 0 <= other < len(offsets) - 1:
                    end = offsets[other + 1] - 1 if side else offsets[other]
                    ways.append((end, graph.headland_s[side, min(row, other)], 1 << end))

    start, goal = (
        offsets[end.row + 1] - 1 if end.side else offsets[end.row]
        for end in (robot.start, robot.goal)
    )
    settled, queue = {}, [(0.0, start, 1 << start)]
    while queue:
        time_s, at, seen = heapq.heappop(queue)
        if (at, seen) in settled:
            continue
        settled[at, seen] = time_s
        for to, move_s, passed in moves[at]:
            then_s = time_s + move_s / robot.speed
            if then_s <= robot.available_s + 1e-9 and (to, seen | passed) not in settled:
                heapq.heappush(queue, (then_s, to, seen | passed))
    return {seen: time_s for (at, seen), time_s in settled.items() if at == goal}


def outcomes(problem, robot):
    """The least time for each (reward, second reward) that a route can collect."""
    second = problem.reward * 0 if problem.second is None else problem.second
    stops = list(
        zip(problem.service_s.tolist(), problem.reward.tolist(), second.tolist(), strict=True)
    )
    least = {}
    for seen, drive_s in quickest_times(problem, robot).items():
        found = {(0.0, 0.0): drive_s}
        for stop, (service_s, reward, sample) in enumerate(stops):
            if seen >> stop & 1 and reward + sample:
                more = {(r + reward, s + sample): t + service_s for (r, s), t in found.items()}
                found = _quickest(found if service_s else {}, more, robot.available_s)
        least = _quickest(least, found, robot.available_s)
    return least


def optimum(problem, robot):
    """The most reward, and the least time in which it can be had."""
    (reward, _), time_s = max(outcomes(problem, robot).items())
    return reward, time_s


def _quickest(known, more, limit_s):
    for rewards, time_s in more.items():
        if time_s <= min(limit_s + 1e-9, known.get(rewards, math.inf)):
            known[rewards] = time_s
    return known
