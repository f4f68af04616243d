"""Pieces of the messages about users' files."""

from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[object], most: int = 12) -> str:
    shown = ", ".join(map(printable, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def places(noun: str, numbers: Sequence[int]) -> str:
    """As in "lines 3, 9"."""
    return f"{noun}{'' if len(numbers) == 1 else 's'} {listed(numbers, 20)}"


def printable(item: object) -> str:
    """Short, and with nothing that a terminal would act on."""
    text = str(item)
    shown = "".join(letter if letter.isprintable() else "?" for letter in text[:40])
    return shown if len(text) <= 40 else f"{shown}..."
