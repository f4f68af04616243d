"""A feature of a GIS file, and the choice of features by their properties."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import shapely

from vineyard_planner.model.errors import require
from vineyard_planner.model.io.text_table import parse_number
from vineyard_planner.survey.wording import listed


class Feature(NamedTuple):
    number: int
    """From 1, in the order of the file."""
    shape: shapely.Geometry | None
    properties: dict[str, str]
    """As text, without the empty ones."""
    crs: str | None
    """Where the file states one."""


def property_of(feature: Feature, key: str | re.Pattern[str]) -> str:
    """Its first property whose key, in lower case, matches that pattern; or ""."""
    found = (text for name, text in feature.properties.items() if re.fullmatch(key, name.lower()))
    return next(found, "")


def as_text(properties: dict[str, Any]) -> dict[str, str]:
    texts = ((str(key).strip(), str(value).strip()) for key, value in properties.items())
    return {key: text for key, text in texts if text not in ("", "None", "nan", "NaT")}


def selected(features: Sequence[Feature], rules: Sequence[str], flag: str) -> list[Feature]:
    """The features that meet any of the KEY=VALUE rules, and all of the KEY!=VALUE rules."""
    wanted: set[int] = set()
    barred: set[int] = set()
    for rule in rules:
        key, _, value = rule.partition("=")
        require(key and value, f"{flag} {rule}: write KEY=VALUE, as in {flag} block=north")
        found = _having(features, key.removesuffix("!"), value, f"{flag} {rule}")
        (barred if key.endswith("!") else wanted).update(found)
    wanted = (wanted or {feature.number for feature in features}) - barred
    return [feature for feature in features if feature.number in wanted]


def _having(features: Sequence[Feature], key: str, value: str, rule: str) -> list[int]:
    key, value = key.strip().lower(), value.strip().lower()
    values = {
        feature.number: text
        for feature in features
        for name, text in {"feature": str(feature.number), **feature.properties}.items()
        if name.lower() == key
    }
    keys = sorted({name for feature in features for name in feature.properties})
    require(values, f"{rule}: no feature has that key. The keys are {listed(['feature', *keys])}.")
    number = parse_number(value)
    found = [
        feature
        for feature, text in values.items()
        if text.lower() == value
        or fnmatchcase(text.lower(), value)
        or (number is not None and parse_number(text) == number)
    ]
    require(
        found, f"{rule}: no feature matches. The values are {listed(sorted({*values.values()}))}."
    )
    return found
