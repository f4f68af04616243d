"""What settles a file of samples that is unclear. Each option is a flag of that name."""

from dataclasses import dataclass

from vineyard_planner.model.errors import require

MOISTURE_UNITS = ("percent", "fraction", "kPa", "cb", "hPa", "mbar", "bar", "MPa")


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
            self.moisture_unit in (None, *MOISTURE_UNITS),
            f"--moisture-unit is percent or fraction, or {', '.join(MOISTURE_UNITS[2:])}",
        )
