"""The geometry half of `vineyard map`: from the files that describe the field to its site."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.survey import limits
from vineyard_planner.survey.field import Field, read_field
from vineyard_planner.survey.geometry.site import Site
from vineyard_planner.survey.options import GeometryOptions
from vineyard_planner.survey.readers.samples import Samples
from vineyard_planner.survey.siting import make_site

File = str | Path


class SiteRequest(NamedTuple):
    """The arguments of `make_map` that describe the field."""

    vine_spacing_m: float | None
    rows: File | None
    boundary: File | None
    row_spacing_m: float | None
    heading_deg: float | None
    depot: tuple[float, float] | None
    headland_width_m: float
    options: GeometryOptions

    @property
    def is_empty(self) -> bool:
        given = (self.rows, self.boundary, self.row_spacing_m, self.heading_deg, self.depot)
        return all(value is None for value in (self.vine_spacing_m, *given))

    def check(self) -> None:
        """Refuse what is wrong before any file is read."""
        if self.vine_spacing_m is None:
            raise InputError("--samples needs --target PERCENT and --vine-spacing M")
        limits.require_metres("--vine-spacing", self.vine_spacing_m, limits.VINE_SPACING_M)
        limits.require_metres("--headland-width", self.headland_width_m, limits.HEADLAND_WIDTH_M)
        _require_rows_or_boundary(self.rows, self.boundary, self.row_spacing_m, self.heading_deg)


def lay_out_site(
    request: SiteRequest, surveys: Sequence[Samples], notes: list[str]
) -> tuple[Field, Site, dict[str, Any]]:
    """The field, its site, and the figures about them that `vineyard map --json` prints.

    `surveys` are today's files of samples as they were read. A raster of moisture gives none.
    """
    assert request.vine_spacing_m is not None
    field = read_field(request.rows, request.boundary, request.options, notes)
    depot_xy = None if request.depot is None else _depot_xy(field.datum, *request.depot)
    site = make_site(
        field,
        notes,
        request.vine_spacing_m,
        request.headland_width_m,
        request.row_spacing_m,
        request.heading_deg,
        depot_xy,
    )
    return field, site, {"unreachable_vines": site.unreachable_vines}


def _require_rows_or_boundary(
    rows: File | None, boundary: File | None, row_spacing_m: float | None, heading_deg: float | None
) -> None:
    require(rows or boundary, "give the field with --rows, or with --boundary and --row-spacing")
    if rows:
        require(
            row_spacing_m is None and heading_deg is None,
            "--rows already says where the rows are. Leave out --row-spacing and --heading.",
        )
    elif row_spacing_m is None:
        raise InputError("--boundary needs --row-spacing M, the distance between rows")
    else:
        limits.require_metres("--row-spacing", row_spacing_m, limits.ROW_SPACING_M)
        require(abs(heading_deg or 0) <= 360, "--heading is in degrees from north, up to 360")


def _depot_xy(datum: Datum, latitude: float, longitude: float) -> np.ndarray:
    xy = datum.to_xy(latitude, longitude)
    require(
        np.hypot(*xy) <= limits.MAX_SPAN_M,
        f"--depot {latitude:g},{longitude:g} is far from the field, which is at "
        f"{datum.latitude:.5f},{datum.longitude:.5f}. Give a place on a headland, latitude first.",
    )
    return xy
