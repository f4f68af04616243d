import numpy as np
import pytest

from testbed.fields import block_map
from vineyard_planner.model.graph import FAR, NEAR, Visit
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.model.timetable import walk
from vineyard_planner.sim.stop_tracer import StopTracer


@pytest.mark.parametrize("samples_an_edge", [1, 20])
def test_a_driven_route_gives_back_its_stops_and_times(samples_an_edge):
    block = block_map((20, 22, 20, 22))
    graph, ground = block.graph, ground_of(block)
    visits = [Visit(1, NEAR, 4), Visit(3, NEAR, graph.lengths[3]), Visit(0, FAR, graph.lengths[0])]
    stops = walk(graph, block.depot, visits, block.depot).stops
    track = StopTracer(ground, block.depot)
    for at in np.arange((len(stops) - 1) * samples_an_edge + 1) / samples_an_edge:
        point = complex(np.interp(at, np.arange(len(stops)), ground.stops[stops]))
        place = ground.row_at(point)
        track.follow(at, point, place and place.row)

    table = track.timetable({int(stops[3]): 3.2})
    assert table.stops.tolist() == stops.tolist()
    assert np.allclose(table.arrive_s, np.arange(len(stops)), atol=0.11)
    assert np.flatnonzero(table.serviced).tolist() == [3]


def test_stops_between_two_sightings_are_filled_in():
    block = block_map((20, 22, 20, 22))
    graph, ground = block.graph, ground_of(block)
    track = StopTracer(ground, block.depot)
    track.follow(10.0, complex(ground.stops[graph.offsets[2] + 3]), 2)
    assert track.timetable({}).stops.tolist() == [
        *graph.offsets[:2],
        *(graph.offsets[2] + np.arange(4)),
    ]


def test_a_robot_parked_beside_another_row_ends_at_its_goal_when_it_came_home():
    block = block_map((20, 22, 20, 22))
    ground = ground_of(block)
    track = StopTracer(ground, block.depot)
    for at_s in (10.0, 30.0):
        track.follow(at_s, complex(ground.ends[NEAR, 2]) - 3j, None)
    track.park(12.0, block.depot)
    table = track.timetable({})
    assert (block.graph.row_of[table.stops].tolist(), table.end_s) == ([0, 1, 2, 1, 0], 12.0)
