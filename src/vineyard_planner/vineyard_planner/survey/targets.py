"""The moisture that each vine should have."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
import shapely

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.survey.readers.cells import parse_moisture
from vineyard_planner.survey.readers.features import Feature
from vineyard_planner.survey.readers.layers import AREA, Layer, parts
from vineyard_planner.survey.wording import counted, printable

_PROPERTY = re.compile(r"target([\s_-]?(moisture|percent|pct|vwc))?", re.IGNORECASE)
_ON_LINE_M = 0.3


def require_target(name: str, percent: float) -> None:
    require(
        percent == 0 or 1 <= percent <= 100,
        f"{name} must be a percentage from 1 to 100, not {percent:g}. Write 0.25 as 25.",
    )


def vine_targets(
    vine_xy: FloatArray, default: float, layer: Layer, rules: Sequence[str], notes: list[str]
) -> FloatArray:
    """A feature's `target` property overrides the default, and a --block-target overrides both."""
    # A small feature within a large one, such as a row in its block, has the last word.
    stated = sorted(_stated(layer), key=lambda zone: (-shapely.area(zone[0].shape), zone[1]))
    if stated:
        notes.append(
            f"{layer.source}: the `target` property of {counted(len(stated), 'feature')} is used "
            "for their vines, in place of --target."
        )
    targets = np.full(len(vine_xy), float(default))
    for percent, zones in groupby([*stated, *_ruled(layer, rules)], key=lambda zone: zone[1]):
        area = shapely.union_all(
            [shapely.buffer(x.shape, 0.001 if parts(x, AREA) else _ON_LINE_M) for x, _ in zones]
        )
        shapely.prepare(area)
        targets[shapely.contains_xy(area, *vine_xy.T)] = percent
    return targets


def _stated(layer: Layer) -> Iterator[tuple[Feature, float]]:
    for feature in layer.features:
        for key in filter(_PROPERTY.fullmatch, feature.properties):
            place = f"{layer.source}, feature {feature.number}: `{key}`"
            yield feature, _percent(feature.properties[key], place)


def _ruled(layer: Layer, rules: Sequence[str]) -> Iterator[tuple[Feature, float]]:
    for rule in rules:
        selector, _, text = rule.rpartition(":")
        require(selector, f"--block-target {rule}: write KEY=VALUE:PERCENT, as in block=north:22")
        percent = _percent(text, "--block-target")
        for feature in layer.select([selector], "--block-target"):
            yield feature, percent


def _percent(text: str, name: str) -> float:
    moisture = parse_moisture(text)
    if moisture is None:
        raise InputError(f"{name} must be a percentage, not '{printable(text)}'. Write a number.")
    require_target(name, moisture[0])
    return moisture[0]
