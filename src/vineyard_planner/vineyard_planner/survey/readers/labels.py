"""What a feature is, as far as its properties say."""

import re

from vineyard_planner.survey.readers.features import Feature

_KIND_KEYS = ("class", "type", "kind", "role", "feature", "landuse", "natural")
_ROW_KEY = re.compile(r"row[\s_-]?(id|no|nr|num|number|name)?")
_ROW = re.compile(r"\b(rows?|trellis(es)?|reihe|zeile|rang|hilera|filare)\b")
_NOT_ROW = re.compile(
    r"\b(drain(age)?|ditch|fence|hedge|road|track|path|pipe(line)?|main ?line|cable|boundary|"
    r"headland|stream|wall)s?\b"
)
_BLOCK = re.compile(r"\b(block|field|parcel|plot|vineyard|boundary)s?\b")
_OBSTACLE = re.compile(
    r"\b(pond|lake|reservoir|dam|water|building|shed|barn|house|tank|obstacle|exclusion|"
    r"no ?go|keep ?out)s?\b"
)


def likely_rows(lines: list[Feature]) -> list[Feature]:
    """A line stays unless it is called something else, or is not of the kind that the rows are."""
    kinds = [_words(line, *_KIND_KEYS) for line in lines]
    layers = [_words(line, "layer") for line in lines]
    by_kind, by_layer = (any(map(_ROW.search, labels)) for labels in (kinds, layers))

    def is_row(line: Feature, kind: str, layer: str) -> bool:
        if by_kind and kind:
            return bool(_ROW.search(kind))
        name = f"{kind} {_words(line, 'name')}"
        if _ROW.search(name) or any(_ROW_KEY.fullmatch(key.lower()) for key in line.properties):
            return True
        if _NOT_ROW.search(name):
            return False
        return bool(_ROW.search(layer)) if by_layer else not _NOT_ROW.search(layer)

    return [entry[0] for entry in zip(lines, kinds, layers, strict=True) if is_row(*entry)]


def is_block(area: Feature) -> bool:
    keys = {key.lower() for key in area.properties}
    named = _BLOCK.search(_words(area, "name", *_KIND_KEYS))
    return bool(named or keys & {"block", "target", "variety"})


def is_obstacle(area: Feature) -> bool:
    """`Pond 2` is one, and `Pond block` is not. Its kind says more than its name or its layer."""
    for keys in (_KIND_KEYS, ("name",), ("layer",)):
        label = _words(area, *keys)
        if _BLOCK.search(label) or _OBSTACLE.search(label):
            return not _BLOCK.search(label)
    return False


def _words(feature: Feature, *keys: str) -> str:
    values = (value for key, value in feature.properties.items() if key.lower() in keys)
    return " ".join(re.findall(r"[^\W\d_]+", " ".join(values).lower()))
