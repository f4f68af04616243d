"""Lists what the project offers to other programs, one fact a line.

At a release, its output is kept in released/VERSION.txt. Every line there must stay true.

    python tests/compatibility/surface.py python cli messages launch nodes
"""

import argparse
import ast
import dataclasses
import inspect
import os
import re
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import vineyard_planner
from vineyard_planner import api
from vineyard_planner.cli import main as cli

SOURCE = Path(vineyard_planner.__file__).resolve().parents[2]
MODULES = (
    "model.files",
    "model.datum",
    "sim.kinematic.convoy",
    "sim.kinematic.mission",
    "sim.kinematic.world",
    "solvers.general.instance",
    "solvers.stochastic.markov.general",
    "solvers.stochastic.markov.method",
    "solvers.stochastic.markov.settings",
    "solvers.team.joint",
)
"""Public beside `api`: docs/python-api.md lists them."""
NODES = (
    "map_server",
    "planner",
    "coordinator",
    "executor",
    "kinematic_simulator",
    "payload",
    "markers",
)
"""The eighth, gazebo_bridge, is the kinematic simulator's node with other bodies."""
_PLAN = Path(__file__).resolve().parents[1] / "model" / "released" / "version-1.plan"


def python(imported_too=False):
    """Names, parameters and members. A name may be kept by importing it from its new home."""
    for name in api.__all__:
        yield from _described(f"api.{name}", getattr(api, name))
    for function in (api.make_map, api.simulate):
        result = inspect.signature(function, eval_str=True).return_annotation
        for member in _members(result):
            yield f"python api.{function.__name__}().{member}"
    yield from _described("cli.main.main", cli.main)
    for node in (*NODES, "gazebo_bridge"):
        tree = ast.parse((Path(vineyard_planner.__file__).parent / f"nodes/{node}.py").read_text())
        if any(getattr(statement, "name", "") == "main" for statement in tree.body):
            yield f"python nodes.{node}.main"
    for path in MODULES:
        module = import_module(f"vineyard_planner.{path}")
        for name, value in vars(module).items():
            own = getattr(value, "__module__", None) == module.__name__ and callable(value)
            if not name.startswith("_") and (own or (imported_too and callable(value))):
                yield from _described(f"{path}.{name}", value)


def _described(name, value):
    yield f"python {name}"
    if inspect.isclass(value) and issubclass(value, Exception):
        yield f"python {name} is a {value.__base__.__name__}"
    elif inspect.isclass(value):
        yield from _parameters(name, value)
        for member in _members(value):
            yield f"python {name}.{member}"
            if callable(method := getattr(value, member, None)):
                yield from _parameters(f"{name}.{member}", method)
    elif callable(value):
        yield from _parameters(name, value)
    else:
        yield f"python {name} = {value!r}"


def _members(kind):
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return sorted(n for n in {*dir(kind), *fields} - {*dir(tuple)} if not n.startswith("_"))


def _parameters(name, function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return
    for place, parameter in enumerate(parameters):
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"python {name} takes {parameter.name} in place {place}"
        if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            continue
        if parameter.default is parameter.empty:
            yield f"python {name} takes {parameter.name}"
            yield f"python {name} needs {parameter.name}"
        elif isinstance(parameter.default, int | float | str | None):
            yield f"python {name} takes {parameter.name}={parameter.default!r}"
        else:
            yield f"python {name} takes {parameter.name}=..."


def commands():
    for name in cli.COMMANDS:
        actions = cli._parser([name])._actions
        (chooser,) = (a for a in actions if isinstance(a, argparse._SubParsersAction))
        positional = 0
        for action in chooser.choices[name]._actions:
            names = action.option_strings or [f"argument {positional}"]
            positional += not action.option_strings
            for flag in names:
                yield f"cli {name} takes {flag}" + (" alone" if action.nargs == 0 else "")
                if action.required:
                    yield f"cli {name} needs {flag}"
                for choice in action.choices or ():
                    yield f"cli {name} {flag} may be {choice}"
    for solver in import_module("vineyard_planner.solvers.registry").SOLVERS:
        yield f"cli plan --solver may be {solver}"


def messages():
    for path in sorted(SOURCE.glob("vineyard_msgs/*/*")):
        for part, text in enumerate(path.read_text().split("\n---")):
            for line in text.splitlines():
                if field := " ".join(line.partition("#")[0].split()):
                    yield f"messages {path.name} part {part}: {field}"


def launch():
    for path in sorted(SOURCE.glob("vineyard_bringup/launch/*.launch.py")):
        yield f"launch {path.name}"
        for call in ast.walk(ast.parse(path.read_text())):
            if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "argument":
                name = ast.literal_eval(call.args[0])
                yield f"launch {path.name} takes {name}"
                if ast.unparse(call.args[1]) == "None":
                    yield f"launch {path.name} needs {name}"


def nodes():
    """Asks each real node. Call it in a process of its own, confined to a private domain."""
    import rclpy

    assert os.environ.get("FASTRTPS_DEFAULT_PROFILES_FILE"), "keep DDS on loopback"
    for name in NODES:
        module, makers = import_module(f"vineyard_planner.nodes.{name}"), []
        module.run_node = lambda make, *_, makers=makers, **__: makers.append(make)
        module.main()
        with tempfile.TemporaryDirectory() as folder:
            given = {"plan_file": _PLAN, "state_dir": folder, "listen_s": 0.0}
            given |= {"scanner": "true"}
            rclpy.init(args=["--ros-args", *(w for p in given.items() for w in _parameter(*p))])
            node = makers[0]()
            rclpys_own = re.compile(f"/{name}/|/parameter_events|type_description")
            facts = (fact for fact in _facts_of(node) if not rclpys_own.search(fact))
            yield from (f"nodes {name} {fact}" for fact in facts)
            node.destroy_node()
            rclpy.shutdown()


def _parameter(name, value):
    return "-p", f"{name}:={value}"


def _facts_of(node):
    from rclpy.action import get_action_client_names_and_types_by_node as clients_of
    from rclpy.action import get_action_server_names_and_types_by_node as servers_of

    for name in node.get_parameters_by_prefix(""):
        yield f"has the parameter {name}"
    for verb, ends in (("publishes", node.publishers), ("subscribes to", node.subscriptions)):
        for end in ends:
            qos = end.qos_profile
            terms = f"{qos.reliability.name} {qos.durability.name}".lower()
            yield f"{verb} {end.topic_name} {end.msg_type.__name__} {terms}"
    for service in node.services:
        yield f"serves {service.service_name} {service.srv_type.__name__}"
    for verb, listed in (("serves", servers_of), ("calls", clients_of)):
        for name, kinds in listed(node, node.get_name(), node.get_namespace()):
            yield f"{verb} {name} {kinds[0]}"


def broken(released, present):
    """The released facts that no longer hold, and what is newly needed by something released."""
    gone = [line for line in released if line not in present and " needs " not in line]
    # A parameter that has gained a default is still taken.
    gone = [line for line in gone if not any(new.startswith(f"{line}=") for new in present)]
    known = {re.split(" takes | needs ", line)[0] for line in released}
    needed = [line for line in present if " needs " in line and line not in released]
    return gone + sorted(line for line in needed if line.split(" needs ")[0] in known)


KINDS = {"python": python, "cli": commands, "messages": messages, "launch": launch, "nodes": nodes}

if __name__ == "__main__":
    for kind in sys.argv[1:]:
        print(*dict.fromkeys(KINDS[kind]()), sep="\n")
