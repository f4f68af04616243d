"""Every solver, by name. A solver's module is imported only when it is used."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, quiet

Solve = Callable[[Problem, Options, Progress], Solution]


@dataclass(frozen=True)
class Solver:
    function: str
    """As module:name, below vineyard_planner.solvers."""
    summary: str
    teams: bool = False
    risk: bool = False
    """Whether it can honour --risk."""
    needs: tuple[str, ...] = ()
    """Options of which one must be given."""
    settings: bool = False
    """Whether it reads settings of its own."""
    forward_only: bool = True
    """Whether it can plan with no dips."""

    def load(self) -> Solve:
        module, name = self.function.split(":")
        return getattr(import_module(f"vineyard_planner.solvers.{module}"), name)


_RISK = ("risk",)
_WEIGHT = ("weight",)
_FLOOR = ("min_second", "min_reward")

SOLVERS = {
    "exact": Solver("single.exact:solve", "the best route for one robot"),
    "team": Solver("team.joint:solve", "near-best routes for a fleet", teams=True),
    "policy": Solver(
        "stochastic.policy:solve",
        "shortcut policies whose risk bound holds in continuous time",
        teams=True,
        risk=True,
        needs=_RISK,
    ),
    "weighted": Solver(
        "biobjective.weighted:solve",
        "the best weighted sum of the two rewards",
        teams=True,
        risk=True,
        needs=_WEIGHT,
    ),
    "floor": Solver(
        "biobjective.floor:solve",
        "the most of one reward, with a floor on the other",
        teams=True,
        risk=True,
        needs=_FLOOR,
    ),
    "greedy-row": Solver("single.greedy_row:solve", "Greedy Row (Alg. 3.1)"),
    "gpr": Solver("single.gpr:solve", "Greedy Partial Row (Alg. 3.2)"),
    "s-algorithm": Solver(
        "general.on_aisles:solve_s_algorithm",
        "Tsiligirides' S-algorithm (3.1.3)",
        settings=True,
        forward_only=False,
    ),
    "ip": Solver("general.on_aisles:solve_ip", "the integer programme (3.1.2)", forward_only=False),
    "team-ip": Solver(
        "general.on_aisles:solve_ip",
        "the team's integer programme (4.1.2)",
        teams=True,
        forward_only=False,
    ),
    "gls": Solver(
        "general.on_aisles:solve_gls",
        "Guided Local Search (4.1.3)",
        teams=True,
        settings=True,
        forward_only=False,
    ),
    "sectioning": Solver("team.sectioning:solve", "Vineyard Sectioning (Alg. 4.3)", teams=True),
    "sgpr": Solver("team.series:solve", "Series GPR (Alg. 4.4, 4.5)", teams=True),
    "pgpr": Solver("team.parallel:solve", "Parallel GPR (Alg. 4.6)", teams=True),
    "cmdp": Solver(
        "stochastic.cmdp:solve",
        "the CMDP methods (Alg. 6.11 to 9.18)",
        risk=True,
        needs=_RISK,
        settings=True,
    ),
    "hh": Solver("biobjective.greedy:solve_hh", "Heuristic/Heuristic (Alg. 5.7)", needs=_WEIGHT),
    "hk": Solver(
        "biobjective.greedy:solve_hk",
        "Heuristic/Knapsack (Alg. 5.8)",
        needs=_WEIGHT,
        forward_only=False,
    ),
    "wa": Solver("biobjective.greedy:solve_wa", "Weighted Addition (eq. 5.2)", needs=_WEIGHT),
    "hh-floor": Solver(
        "biobjective.greedy:solve_hh_floor", "Heuristic/Heuristic (Alg. 5.9)", needs=_FLOOR
    ),
    **{
        f"bisect-{name}": Solver(
            f"biobjective.bisection:solve_{name}",
            f"Bisection (Alg. 5.10) over {name}",
            needs=_FLOOR,
            forward_only=name != "hk",
        )
        for name in ("hh", "hk", "wa")
    },
}


def solve(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    return SOLVERS[choose(problem, options)].load()(problem, options, progress)


def choose(problem: Problem, options: Options) -> str:
    """The name of the solver asked for, if it suits the options, or else of the best for them."""
    best = _default(problem, options)
    name = options.solver or best
    if name not in SOLVERS:
        raise InputError(f"there is no solver {name!r}. Choose from: {', '.join(SOLVERS)}.")
    solver = SOLVERS[name]
    instead = f"Use --solver {best}, or leave --solver out."
    require(
        solver.teams or len(problem.robots) == 1, f"solver {name} plans for one robot. {instead}"
    )
    require(solver.risk or options.risk is None, f"solver {name} cannot take --risk. {instead}")
    require(
        solver.forward_only or not problem.forward_only,
        f"solver {name} cannot take --forward-only. {instead}",
    )
    for need in (*_WEIGHT, *_FLOOR):
        ignored = getattr(options, need) is not None and need not in solver.needs
        require(not ignored, f"solver {name} cannot take {_flag(need)}. {instead}")
    if solver.needs and all(getattr(options, need) is None for need in solver.needs):
        raise InputError(f"solver {name} needs {' or '.join(map(_flag, solver.needs))}.")
    require(solver.settings or not options.settings, f"solver {name} has no settings for --set.")
    require(
        problem.second is not None or not options.two_rewards,
        "the map has no second reward. Make it with --interpolation kriging or --second-grid.",
    )
    return name


def _default(problem: Problem, options: Options) -> str:
    if options.two_rewards:
        return "floor" if options.weight is None else "weighted"
    if options.risk is not None:
        return "policy"
    return "exact" if len(problem.robots) == 1 else "team"


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")
