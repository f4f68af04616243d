"""What `vineyard fleet` prints."""

from collections.abc import Sequence
from typing import Any

_MARKS = {"ok": "ok", "warn": "warn", "fail": "FAIL"}
_LISTED_ROWS = 6


def check_text(findings: Sequence[dict[str, Any]], names: dict[int, str]) -> str:
    width = max((len(finding["item"]) for finding in findings), default=0)
    lines = []
    for robot in dict.fromkeys(finding["robot"] for finding in findings):
        lines.append(f"robot {robot}" + (f", {names[robot]}" if robot in names else ""))
        lines += [
            f"  {_MARKS[f['level']]:<4}  {f['item']:<{width}}  {f['detail']}"
            + (f". Cure: {f['cure']}" if f["cure"] else "")
            for f in findings
            if f["robot"] == robot
        ]
    failed = sorted({finding["robot"] for finding in findings if finding["level"] == "fail"})
    return "\n".join([*lines, f"Not ready: {_robots(failed)}." if failed else "All are ready."])


def unheard_text(name: str, row: int | None, unheard: list[int], may_enter: list[int]) -> list[str]:
    lines = []
    if unheard:
        about = name if row is None else f"{name} {row}"
        verb = "has" if len(unheard) == 1 else "have"
        lines.append(
            f"{_robots(unheard).capitalize()} {verb} not heard `{about}` yet, and will obey it "
            "once in touch."
        )
    if may_enter:
        lines.append(f"Until then {_robots(may_enter)} may still enter row {row}. Keep out of it.")
    return lines


def status_text(status: dict[str, Any]) -> str:
    lines = [
        f"{status['state'].capitalize()} at {status['elapsed_s']:,.0f} s: "
        f"{status['vines_adjusted']:,} vines adjusted, recorded in {status['record_file']}."
    ]
    contacts = {contact["robot"]: contact for contact in status["contacts"]}
    for number, robot in enumerate(status["robots"]):
        silent, contact = number in status["silent_robots"], contacts.get(number)
        facts = [] if robot is None else _facts(robot)
        rows = [held["row"] for held in status["held_rows"] if number in held["holders"]]
        if len(rows) > _LISTED_ROWS:
            facts.append(f"holds {len(rows)} rows")
        elif rows:
            facts.append(f"holds row{'s' * (len(rows) > 1)} {' '.join(map(str, rows))}")
        old = "when last heard, " if silent and robot is not None else ""
        lines.append(f"  robot {number}: {old}{', '.join(facts) or 'not heard'}")
        if contact is not None and (silent or contact["fault"]):
            lines.append(f"    {'NEEDS A PERSON: ' * contact['fault']}{contact['summary']}")
        if robot is not None and robot["reason"]:
            lines.append(f"    {robot['reason']}")
        if contact is not None and contact["awaits_send_off"]:
            lines.append(f"    it waits for `vineyard fleet send-off {number}`")
    if status["closed_rows"]:
        lines.append(f"Closed rows: {', '.join(map(str, status['closed_rows']))}.")
    for order in status["unheard_orders"]:
        robots = order["unheard_robots"], order["may_enter_robots"]
        lines += unheard_text(order["name"], order["row"], *robots)
    if status["replan_error"]:
        lines.append(f"After the last replan, {status['replan_error']}")
    elif status["replan_result"]:
        lines.append(f"The last replan: {status['replan_result']}")
    return "\n".join(lines)


def _facts(robot: dict[str, Any]) -> list[str]:
    facts = [
        robot["name"],
        robot["state"],
        robot["row"] is not None and f"in row {robot['row']}",
        robot["trips"] > 1 and f"trip {robot['trip'] + 1} of {robot['trips']}",
        robot["vines_planned"] and f"{robot['vines_done']:,} of {robot['vines_planned']:,} vines",
        f"{robot['time_left_s']:,.0f} s left",
        "battery unknown" if robot["battery"] is None else f"battery {robot['battery']:.0%}",
        robot["plugged_in"] and "plugged in",
        robot["fix_quality"] and f"fix: {robot['fix_quality']}",
    ]
    return [fact for fact in dict.fromkeys(facts) if fact]  # The state may be its row.


def _robots(numbers: Sequence[int]) -> str:
    return f"robot{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"
