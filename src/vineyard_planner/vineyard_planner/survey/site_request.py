"""The geometry half of `vineyard map`: from the files that describe the field to its site."""

from collections.abc import Sequence
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.survey import limits
from vineyard_planner.survey.axis_order import could_be_swapped, looks_swapped
from vineyard_planner.survey.coverage import in_metres, place_samples
from vineyard_planner.survey.field import Field, read_field
from vineyard_planner.survey.geometry.lines import hull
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
    request: SiteRequest,
    surveys: Sequence[Samples],
    notes: list[str],
    swapped: bool = False,
) -> tuple[Field, Site, dict[str, Any]]:
    """The field, its site, and the figures about them that `vineyard map --json` prints.

    `surveys` are today's files of samples as they were read. A raster of moisture gives none.
    `swapped` says that --swap-coordinates was applied to them. Where it was the field's file that
    needed it, they are swapped back.
    """
    assert request.vine_spacing_m is not None
    field = _field_in_place(request, surveys if swapped else [], notes)
    _require_same_order(surveys, field)
    depot_xy = None if request.depot is None else _depot_xy(field.datum, *request.depot)
    site = make_site(
        field,
        notes,
        request.vine_spacing_m,
        request.headland_width_m,
        request.row_spacing_m,
        request.heading_deg,
        depot_xy,
        _sample_xy(surveys, field.datum),
    )
    figures: dict[str, Any] = {"unreachable_vines": site.unreachable_vines}
    if site.blocks:
        figures["blocks"] = [block._asdict() for block in site.blocks]
    return field, site, figures


def _field_in_place(request: SiteRequest, swapped: Sequence[Samples], notes: list[str]) -> Field:
    """The field, with a word on where it lies if that is in doubt."""
    assert request.vine_spacing_m is not None
    files, options = (request.rows, request.boundary), request.options
    hints = request.vine_spacing_m, request.heading_deg
    before = len(notes)
    field = read_field(*files, options, notes, *hints)
    if options.swap_rows or options.swap_boundary:
        return field
    source, (latitude, longitude) = field.layer.source, astuple(field.datum)
    here, there = (
        f"latitude {a:.4f}, longitude {b:.4f}"
        for a, b in ((latitude, longitude), (longitude, latitude))
    )
    flag = "--swap-rows" if request.rows else "--swap-boundary"
    agree = any(np.abs(x.lon_lat - (longitude, latitude)).max(axis=1).min() < 0.1 for x in swapped)
    if agree and looks_swapped(field):
        del notes[before:]
        options = replace(options, swap_rows=True, swap_boundary=True)
        for samples in swapped:
            samples.lon_lat = samples.lon_lat[:, ::-1].copy()
        notes.append(
            f"{source}: --swap-coordinates was applied to this file, and not to the samples, which "
            f"puts the field at {there}. If it is at {here}, leave that flag out and name the "
            "samples' --latitude-column and --longitude-column."
        )
        return read_field(*files, options, notes, *hints)
    if agree and could_be_swapped(field.datum):
        notes.append(
            f"--swap-coordinates puts the field at {here}. If it is at {there}, the samples were "
            f"right and {source} is swapped: give {flag} in its place."
        )
    elif looks_swapped(field):
        notes.append(
            f"{source}: the field is at {here}, where few vines grow. If it is at {there}, add "
            f"{flag} and --swap-coordinates."
        )
    return field


def _require_same_order(surveys: Sequence[Samples], field: Field) -> None:
    """Samples that fit the field only when swapped are refused before it is laid out."""
    place = (field.datum.longitude, field.datum.latitude)
    for samples in surveys:
        fits, fits_swapped = (
            (np.abs(samples.lon_lat[:, ::step] - place) < 0.2).all(axis=1).any() for step in (1, -1)
        )
        if fits_swapped and not fits:
            shapes = [feature.shape for feature in field.layer.features]
            area = hull(shapely.get_coordinates(shapes))
            place_samples(samples, field.datum, area, field.layer.source)


def _sample_xy(surveys: Sequence[Samples], datum: Datum) -> FloatArray | None:
    """Those of the samples that are on this farm, if any is."""
    xy = np.concatenate([np.empty((0, 2)), *(in_metres(x.lon_lat, datum) for x in surveys)])
    xy = xy[np.hypot(*xy.T) <= limits.MAX_SPAN_M]
    return xy if len(xy) else None


def _require_rows_or_boundary(
    rows: File | None, boundary: File | None, row_spacing_m: float | None, heading_deg: float | None
) -> None:
    require(rows or boundary, "give the field with --rows, or with --boundary and --row-spacing")
    if rows:
        require(
            row_spacing_m is None,
            "--rows already says where the rows are. Leave out --row-spacing.",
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
