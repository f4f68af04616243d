"""What a feature is, as far as its properties say."""

import re

from vineyard_planner.survey.readers.features import Feature, property_of

KIND_KEYS = ("class", "type", "kind", "role", "feature", "landuse", "natural")
_NUMBERED = r"[\s_.-]*(id|no\.?|nr\.?|n°|num|number|name|label|code|#)?"
ROW_KEY = re.compile(
    rf"((vine|vineyard|trellis|canopy)[\s_-]?)?(row|trellis|reihe|zeile|rang|hilera|fila(re)?){_NUMBERED}"
)
BLOCK_KEY = re.compile(rf"(block|blk|parcel(le|a)?|plot|field|cuartel|schlag){_NUMBERED}")
_AISLE = (
    r"(mid|inter)[\s_-]?rows?|rows?[\s_-]?middles?|aisles?|alley(way)?s?|gassen?|inter[\s_-]?rangs?"
)
_AISLE_KEY = re.compile(rf"({_AISLE}|lane|swath){_NUMBERED}")
_ANCHOR = r"anchors?|guy|tie ?backs?|anker|amarres?"
_BESIDE_ROWS = re.compile(rf"\b({_AISLE}|{_ANCHOR})\b(?! block)")
_ROW = re.compile(r"\b(rows?|trellis(es)?|reihe|zeile|rang|hilera|filare)\b")
_NOT_ROW = re.compile(
    r"\b(drain(age)?|ditch|fence|hedge|road|track|path|pipe(line)?|main ?line|cable|boundary|"
    r"headland|stream|wall|lane|swath|guidance|ab ?line|zone|contour ?line)s?\b"
)
_WORD = re.compile(r"[^\W\d_]+")
_BLOCK = re.compile(r"\b(block|field|parcel|plot|vineyard|boundary)s?\b")
_OBSTACLE = re.compile(
    r"\b(pond|lake|reservoir|dam|water(?! (stress|zone|management))|"
    r"building|shed|barn|house|tank|obstacle|exclusion|"
    r"no ?go|keep ?out)s?\b"
)


def likely_rows(lines: list[Feature]) -> list[Feature]:
    """A line stays unless it is called something else, or is not of the kind that the rows are."""
    kinds = [_words(line, *KIND_KEYS) for line in lines]
    layers = [_words(line, "layer") for line in lines]
    by_kind, by_layer = (any(map(_names_rows, labels)) for labels in (kinds, layers))

    def is_row(line: Feature, kind: str, layer: str) -> bool:
        if by_kind and kind:
            return _names_rows(kind)
        name = f"{kind} {_words(line, 'name')}"
        if _BESIDE_ROWS.search(name) or (_BESIDE_ROWS.search(layer) and not _names_rows(layer)):
            return False
        if _ROW.search(name) or property_of(line, ROW_KEY):
            return True
        if _NOT_ROW.search(name) or property_of(line, _AISLE_KEY):
            return False
        return bool(_ROW.search(layer)) if by_layer else not _NOT_ROW.search(layer)

    return [entry[0] for entry in zip(lines, kinds, layers, strict=True) if is_row(*entry)]


def is_anchor(feature: Feature) -> bool:
    """The wire that holds an end post, or the place where it enters the ground."""
    words = _words(feature, "name", "layer", "code", "description", *KIND_KEYS)
    keys = " ".join(feature.properties).lower().replace("_", " ")
    return bool(re.search(rf"\b({_ANCHOR})\b(?! block| post)", f"{words} {keys}"))


def is_block(area: Feature) -> bool:
    keys = {key.lower() for key in area.properties}
    named = _BLOCK.search(_words(area, "name", *KIND_KEYS))
    return bool(named or keys & {"block", "target", "variety"})


def is_zone(area: Feature) -> bool:
    """A part of a block with its own soil, vigour or valve, which the rows run through."""
    words = f"{_words(area, 'name', 'layer', *KIND_KEYS)} {' '.join(area.properties).lower()}"
    return bool(re.search(r"\bzones?(\b|_)", words)) and not is_obstacle(area)


def is_obstacle(area: Feature) -> bool:
    """`Pond 2` is one, and `Pond block` is not. Its kind says more than its name or its layer."""
    for keys in (KIND_KEYS, ("name",), ("layer",)):
        label = _words(area, *keys)
        if _BLOCK.search(label) or _OBSTACLE.search(label):
            return not _BLOCK.search(label)
    return False


def _names_rows(label: str) -> bool:
    """`rows` and `rows and aisles` do; `mid rows` and `row anchors` do not."""
    beside = _BESIDE_ROWS.search(label)
    return bool(_ROW.search(label)) and (not beside or " and " in label)


def _words(feature: Feature, *keys: str) -> str:
    values = [value for key, value in feature.properties.items() if key.lower() in keys]
    return " ".join(_WORD.findall(" ".join(values).lower())) if values else ""
