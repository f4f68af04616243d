"""What settles a geometry file that is unclear. Each option is a flag of that name."""

from dataclasses import dataclass

from vineyard_planner.survey.sample_options import MOISTURE_UNITS, SampleOptions

__all__ = ["MOISTURE_UNITS", "GeometryOptions", "SampleOptions"]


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
    ignore: tuple[str, ...] = ()
    """KEY=VALUE: features that are neither rows nor obstacles."""
    swap_rows: bool = False
    """The file of rows has latitude and longitude the wrong way round."""
    swap_boundary: bool = False
    row_column: str | None = None
    """The column or property that names each point's or line's row."""
    point_columns: tuple[str, str] | None = None
    """A table's latitude and longitude, or northing and easting: headers, or numbers from 1."""
