"""Which file has latitude and longitude swapped, where the samples and the field disagree.

Swapping either makes them agree, and only one of the two places is the vineyard.
"""

from vineyard_planner.model.datum import Datum
from vineyard_planner.survey.field import Field

_VINE_BELT_DEG = (25.0, 58.0)
"""All but a few of the world's vineyards lie between these latitudes, north or south."""


def looks_swapped(field: Field) -> bool:
    """It lies where vines hardly grow, and would lie where they do. A file that states its
    system of coordinates came from a GIS, and is believed."""
    is_stated = any(feature.crs for feature in field.layer.features)
    return not is_stated and _in_belt(field.datum.longitude) and not _in_belt(field.datum.latitude)


def could_be_swapped(datum: Datum) -> bool:
    """The other place is on the Earth, and no less likely a vineyard."""
    return abs(datum.longitude) <= 90 and _in_belt(datum.longitude) >= _in_belt(datum.latitude)


def _in_belt(latitude: float) -> bool:
    return _VINE_BELT_DEG[0] <= abs(latitude) <= _VINE_BELT_DEG[1]
