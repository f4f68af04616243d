"""One line of the pre-mission check, and its form as a diagnostic status."""

from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from vineyard_planner.nodes.launch.processes import FLEET

CHECKS = f"{FLEET}/checks"
_LEVELS = {"ok": DiagnosticStatus.OK, "warn": DiagnosticStatus.WARN, "fail": DiagnosticStatus.ERROR}
_WORDS = {level: word for word, level in _LEVELS.items()}


class Finding(NamedTuple):
    item: str
    level: str
    """ok, warn or fail."""
    detail: str
    cure: str = ""
    blocks: bool = False
    """The robot will not move until this is cured."""
    robot: int = 0

    def __str__(self) -> str:
        return f"{self.detail}: {self.cure}" if self.cure else self.detail


def ok(item: str, detail: str) -> Finding:
    return Finding(item, "ok", detail)


def warn(item: str, detail: str, cure: str) -> Finding:
    return Finding(item, "warn", detail, cure)


def fail(item: str, detail: str, cure: str, blocks: bool = True) -> Finding:
    return Finding(item, "fail", detail, cure, blocks)


def to_status(finding: Finding, node: str, hardware: str) -> DiagnosticStatus:
    values = {"cure": finding.cure, "blocks": "true" if finding.blocks else ""}
    return DiagnosticStatus(
        level=_LEVELS[finding.level],
        name=f"{node}: {finding.item}",
        message=finding.detail,
        hardware_id=hardware,
        values=[KeyValue(key=key, value=value) for key, value in values.items() if value],
    )


def from_status(status: DiagnosticStatus, robot: int) -> Finding:
    values = values_of(status)
    item, level = status.name.partition(": ")[2], _WORDS.get(status.level, "fail")
    return Finding(item, level, status.message, values.get("cure", ""), "blocks" in values, robot)


def values_of(status: DiagnosticStatus) -> dict[str, str]:
    return {entry.key: entry.value for entry in status.values}
