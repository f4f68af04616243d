"""The errors that reach a user, and the checks that raise them."""

import math


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cure; the command exits 2."""


class CheckError(Exception):
    """The route checker refused a plan."""


class CancelledError(Exception):
    """Raised by a progress callback to end the work that called it."""


def require(condition: object, message: str) -> None:
    if not condition:
        raise InputError(message)


def require_positive(name: str, value: float) -> None:
    require(math.isfinite(value) and value > 0, f"{name} must be above 0, not {value:g}")


def require_not_negative(name: str, value: float) -> None:
    require(math.isfinite(value) and value >= 0, f"{name} must be 0 or more, not {value:g}")


def require_fraction(name: str, value: float) -> None:
    require(0 <= value <= 1, f"{name} must be a fraction from 0 to 1, not {value:g}")
