"""The moisture that each vine should have."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import shapely

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.moisture_units import TENSION, WATER_CONTENT, Quantity
from vineyard_planner.survey.readers.features import Feature
from vineyard_planner.survey.readers.layers import AREA, Layer, parts
from vineyard_planner.survey.readers.units import SCALES, parse_reading, quantity_of, unit_in
from vineyard_planner.survey.wording import counted, printable

_PROPERTY = re.compile(r"target([\s_-]?(moisture|percent|pct|vwc|tension|kpa|cb))?", re.IGNORECASE)
_ON_LINE_M = 0.3


class Target(NamedTuple):
    value: float
    """In percent, or in kPa."""
    unit: str
    """As it was given: percent, or one of the units of tension."""

    @property
    def quantity(self) -> Quantity:
        return quantity_of(self.unit) or WATER_CONTENT

    def amount(self, given: float | str, name: str) -> float:
        """Another value that the user gave, in percent or kPa. A bare one is in this one's unit."""
        value, unit = _parsed(given, name)
        unit = unit or self.unit
        require(
            unit in SCALES and quantity_of(unit) is self.quantity,
            f"{name} is in {printable(unit)}, and --target in {self.unit}. Give both in one unit.",
        )
        return value * SCALES[unit]


def read_target(given: float | str, moisture_unit: str | None) -> Target:
    """A bare number is in percent, unless --moisture-unit names a unit of tension."""
    of_tension = quantity_of(moisture_unit) is TENSION
    unit = _parsed(given, "--target")[1] or (moisture_unit if of_tension else None) or "percent"
    require(
        unit in SCALES,
        f"--target is in {printable(unit)}, which is neither volumetric water content nor a "
        "tension. Write 25 for percent, or 40kPa.",
    )
    require(
        moisture_unit is None or quantity_of(moisture_unit) is quantity_of(unit),
        f"--target is in {unit}, and --moisture-unit is {moisture_unit}. Give both in one unit.",
    )
    target = Target(0.0, "percent" if unit == "fraction" else unit)
    return target._replace(value=_checked(target, given, "--target"))


def read_tolerance(given: float | str, target: Target) -> float:
    tolerance, most = target.amount(given, "--tolerance"), target.quantity.most
    require(
        0 <= tolerance <= most,
        f"--tolerance must be from 0 to {most:g} {target.quantity.difference}, not {tolerance:g}.",
    )
    return tolerance


def vine_targets(
    vine_xy: FloatArray, default: Target, layer: Layer, rules: Sequence[str], notes: list[str]
) -> FloatArray:
    """A feature's `target` property overrides the default, and a --block-target overrides both."""
    # A small feature within a large one, such as a row in its block, has the last word.
    stated = sorted(
        _stated(layer, default), key=lambda zone: (-shapely.area(zone[0].shape), zone[1])
    )
    if stated:
        notes.append(
            f"{layer.source}: the `target` property of {counted(len(stated), 'feature')} is used "
            "for their vines, in place of --target."
        )
    targets = np.full(len(vine_xy), default.value)
    for percent, zones in groupby(
        [*stated, *_ruled(layer, rules, default)], key=lambda zone: zone[1]
    ):
        area = shapely.union_all(
            [shapely.buffer(x.shape, 0.001 if parts(x, AREA) else _ON_LINE_M) for x, _ in zones]
        )
        shapely.prepare(area)
        targets[shapely.contains_xy(area, *vine_xy.T)] = percent
    return targets


def _stated(layer: Layer, default: Target) -> Iterator[tuple[Feature, float]]:
    for feature in layer.features:
        for key in filter(_PROPERTY.fullmatch, feature.properties):
            place = f"{layer.source}, feature {feature.number}: `{key}`"
            text = feature.properties[key]
            # Without a unit it is in percent, even on a map of tension: the file outlives the map.
            unit = _parsed(text, place)[1] or unit_in(key) or "percent"
            require(
                quantity_of(unit) is default.quantity,
                f"{place} is in {printable(unit)}, and --target in {default.unit}. Write it in "
                "the same unit, or rename the property.",
            )
            own = default._replace(unit=unit) if unit in SCALES else default
            yield feature, _checked(own, text, place)


def _ruled(layer: Layer, rules: Sequence[str], default: Target) -> Iterator[tuple[Feature, float]]:
    for rule in rules:
        selector, _, text = rule.rpartition(":")
        require(selector, f"--block-target {rule}: write KEY=VALUE:PERCENT, as in block=north:22")
        percent = _checked(default, text, "--block-target")
        for feature in layer.select([selector], "--block-target"):
            yield feature, percent


def _checked(default: Target, given: float | str, name: str) -> float:
    value = default.amount(given, name)
    if default.quantity is TENSION:
        # A matric potential of -40 kPa is a tension of 40 kPa.
        require(
            abs(value) <= TENSION.most, f"{name} must be a tension of at most {TENSION.most:g} kPa."
        )
        return abs(value)
    require(
        value == 0 or 1 <= value <= 100,
        f"{name} must be a percentage from 1 to 100, not {value:g}. Write 0.25 as 25.",
    )
    return value


def _parsed(given: float | str, name: str) -> tuple[float, str | None]:
    reading = parse_reading(given.strip()) if isinstance(given, str) else (float(given), None)
    if reading is None:
        raise InputError(
            f"{name} must be a percentage, not '{printable(given)}'. Write a number, or a "
            "tension such as 40kPa."
        )
    return reading
