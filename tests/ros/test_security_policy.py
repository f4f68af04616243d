"""The shipped SROS2 policy allows each node exactly what the running node uses."""

import re
from contextlib import suppress
from xml.etree import ElementTree

import rclpy
from rclpy.executors import SingleThreadedExecutor

from testbed.fields import block_map
from tests.ros.harness import PATIENCE_S, plan_for
from tests.support import ROOT
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.files import save_plan
from vineyard_planner.nodes.adapters.fleet_check import FleetCheck
from vineyard_planner.nodes.adapters.remote import Remote
from vineyard_planner.nodes.launch import processes

FOLDER = ROOT / "src/vineyard_bringup/security"
ROBOT = "/a200_0001"
ACTION_VERBS = {"reply": "execute", "request": "call"}


def allowed():
    """For each node's full name, pairs of a verb and a full name."""
    policy = {}
    for profile in ElementTree.parse(FOLDER / "policy.xml").iter("profile"):
        namespace = profile.get("ns").rstrip("/")
        node = f"{namespace}/{profile.get('node')}"
        groups = []
        for part in profile:
            included = part.tag.endswith("include")
            groups += ElementTree.parse(FOLDER / part.get("href")).getroot() if included else [part]
        policy[node] = {
            (verb, re.sub("^(?!/)", f"{namespace}/", re.sub("^~", node, entry.text)))
            for group in groups
            for entry in group
            for verb, rule in group.attrib.items()
            if rule == "ALLOW"
        }
    return policy


def used(observer, node):
    namespace, _, name = node.rpartition("/")
    if (name, namespace or "/") not in observer.get_node_names_and_namespaces():
        return set()
    uses = set()
    for verb, listed in (
        ("publish", observer.get_publisher_names_and_types_by_node),
        ("subscribe", observer.get_subscriber_names_and_types_by_node),
        ("reply", observer.get_service_names_and_types_by_node),
        ("request", observer.get_client_names_and_types_by_node),
    ):
        for full_name, _ in listed(name, namespace or "/"):
            action, is_action, _ = full_name.partition("/_action/")
            if not is_action:
                uses.add((verb, full_name))
            elif verb in ACTION_VERBS:
                uses.add((ACTION_VERBS[verb], action))
    return uses


def test_the_policy_covers_exactly_the_nodes_topics(ros):
    save_plan(plan_for(block_map((14, 16)), 1, 100), ros.folder / "a.plan")
    nodes = [
        *processes.base_station(ros.folder / "a.plan", ros.folder, listen_s=0),
        processes.markers(),
        processes.console(ros.folder, port=0),
        processes.executor(ROBOT, 0, ros.folder, scanner=True),
        processes.payload(ROBOT),
    ]
    ros.start(*nodes)
    policy = allowed()
    served = {
        name.removeprefix("/fleet/")
        for verb, name in policy["/fleet/coordinator"]
        if verb == "reply" and name.count("/") == 2
    }

    operator = rclpy.create_node(
        "operator", context=ros.node.context, start_parameter_services=False
    )
    spinner = SingleThreadedExecutor(context=ros.node.context)
    spinner.add_node(operator)
    remote, check = Remote(operator, spinner, PATIENCE_S), FleetCheck(operator)
    remote.status()
    for service in sorted(served):
        about = {"row": 0} if service.endswith("_row") else {}
        about |= {"robot": 0} if service in ("release_robot", "send_off") else {}
        with suppress(InputError):  # A refusal is an answer too.
            remote.command(service, **about)

    # The console subscribes to the checks only while one is made, just as FleetCheck does here.
    on_demand = {"/fleet/console": {("subscribe", "/fleet/checks")}}
    for node in [*(process.full_name for process in nodes), "/operator"]:

        def uses(node=node):
            return used(ros.node, node) | on_demand.get(node, set())

        with suppress(AssertionError):  # The comparison below says more than a time-out.
            ros.until(lambda node=node: uses() >= policy[node])
        assert uses() == policy[node], node
    check.close()
    operator.destroy_node()


def test_a_robot_can_neither_command_the_fleet_nor_reach_another_robot():
    for node, rights in allowed().items():
        if node.startswith(f"{ROBOT}/"):
            beyond = {(verb, name) for verb, name in rights if not name.startswith(f"{ROBOT}/")}
            assert {verb for verb, _ in beyond} <= {"publish", "subscribe"}
            assert not any("*" in name for _, name in beyond)
            orders = {("publish", f"/fleet/{name}") for name in ("plan", "answers", "status")}
            assert not beyond & orders
