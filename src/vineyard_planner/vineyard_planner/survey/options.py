"""What settles a survey or a geometry file that is unclear. Each option is a flag of that name."""

from dataclasses import dataclass

from vineyard_planner.model.errors import require

MOISTURE_UNITS = ("percent", "fraction")


@dataclass(frozen=True)
class SampleOptions:
    latitude_column: str | None = None
    """A header, or a number from 1. With a projected `crs`, the northing."""
    longitude_column: str | None = None
    moisture_column: str | None = None
    moisture_unit: str | None = None
    swap_coordinates: bool = False
    crs: str | None = None
    depth: str | None = None
    """One of the file's depths, or "all"."""
    date: str | None = None
    """One of the file's dates, or "all"."""
    sheet: str | None = None

    def __post_init__(self) -> None:
        require(
            self.moisture_unit in (None, *MOISTURE_UNITS), "--moisture-unit is percent or fraction"
        )


@dataclass(frozen=True)
class GeometryOptions:
    select: tuple[str, ...] = ()
    """KEY=VALUE or KEY!=VALUE: the features that are the rows, or the boundary."""
    avoid: tuple[str, ...] = ()
    """KEY=VALUE: polygons and lines that no robot may cross."""
    block_targets: tuple[str, ...] = ()
    """KEY=VALUE:PERCENT: the target for the vines on or in those features."""
    crs: str | None = None
    """For a file that does not state its own."""
