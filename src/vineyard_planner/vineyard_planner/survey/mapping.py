"""All of `vineyard map`: from a survey's files, or from a grid, to a map."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.progress import Progress, part_of, quiet
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.survey.coverage import count_unsampled
from vineyard_planner.survey.field import Field
from vineyard_planner.survey.geometry.clearances import HEADLAND_WIDTH_M
from vineyard_planner.survey.options import GeometryOptions, SampleOptions
from vineyard_planner.survey.readers.grid import read_grid
from vineyard_planner.survey.rewards import Survey, reward_map
from vineyard_planner.survey.site_request import SiteRequest, lay_out_site
from vineyard_planner.survey.siting import make_site
from vineyard_planner.survey.sources import MoistureSources
from vineyard_planner.survey.targets import read_target, read_tolerance, vine_targets

File = str | Path
_ANYWHERE = Datum(37, -120)


class Mapped(NamedTuple):
    map: VineyardMap
    warnings: tuple[str, ...]
    figures: dict[str, Any]
    """What `vineyard map --json` prints."""


def make_map(
    *,
    samples: File | Sequence[File] = (),
    target: float | str | None = None,
    vine_spacing_m: float | None = None,
    rows: File | None = None,
    boundary: File | None = None,
    row_spacing_m: float | None = None,
    heading_deg: float | None = None,
    interpolation: str | None = None,
    earlier: File | Sequence[File] = (),
    covariates: File | Sequence[File] = (),
    tolerance: float | str = 0.0,
    depot: tuple[float, float] | None = None,
    headland_width_m: float = HEADLAND_WIDTH_M,
    grid: File | None = None,
    second_grid: File | None = None,
    sample_options: SampleOptions | None = None,
    geometry_options: GeometryOptions | None = None,
    progress: Progress = quiet,
) -> Mapped:
    """Make a map from `samples` with `rows` or a `boundary`, or from a `grid`.

    The arguments are the flags of `vineyard map`: `target` is in percent, or is text with a unit
    such as "40kPa", `heading_deg` is clockwise from true north, and `depot` is a latitude and
    longitude. Bad input raises InputError.
    """
    files, earlier, covariates = map(_files, (samples, earlier, covariates))
    sample_options = sample_options or SampleOptions()
    geometry_options = geometry_options or GeometryOptions()
    request = SiteRequest(
        vine_spacing_m,
        rows,
        boundary,
        row_spacing_m,
        heading_deg,
        depot,
        headland_width_m,
        geometry_options,
    )
    if grid is not None:
        require(
            not (files or earlier or covariates or tolerance)
            and target is None
            and request.is_empty,
            "--grid is a whole map. Leave out --samples and the flags that describe the field.",
        )
        return _map_grids(grid, second_grid, sample_options.sheet)
    require(second_grid is None, "--second-grid goes with --grid. Use --interpolation kriging.")
    require(files, "give a moisture survey with --samples, or a grid of rewards with --grid")
    if target is None:
        raise InputError("--samples needs --target PERCENT and --vine-spacing M")
    wanted = read_target(target, sample_options.moisture_unit)
    tolerance = read_tolerance(tolerance, wanted)
    request.check()

    notes: list[str] = []
    progress(0.0, "reading the samples")
    sources = MoistureSources(files, earlier, covariates, sample_options, wanted, interpolation)
    progress(0.15, "laying out the rows")
    field, site, site_figures = lay_out_site(
        request, sources.today, notes, swapped=sample_options.swap_coordinates
    )
    vine_xy = site.layout.vine_xy
    targets = vine_targets(vine_xy, wanted, field.layer, geometry_options.block_targets, notes)
    progress(0.3, "fitting the samples")
    survey = sources.survey(site, notes)
    vineyard_map = reward_map(site, survey, targets, part_of(progress, 0.5, 1.0), tolerance)
    return _mapped(
        vineyard_map,
        notes,
        samples_used=len(survey.xy),
        readings_used=len(survey.reading_percent),
        readings_dropped=sources.dropped,
        **site_figures,
        unsampled_vines=count_unsampled(survey.xy, vine_xy[site.is_vine], notes),
        **_vine_figures(vineyard_map),
        **survey.figures(),
    )


def map_from_lines(
    lines: Sequence[ArrayLike],
    sample_xy: ArrayLike,
    sample_percent: ArrayLike,
    *,
    target: float = 25.0,
    vine_spacing_m: float = 1.8,
    interpolation: str = "linear",
    datum: Datum = _ANYWHERE,
    boundary: shapely.Polygon | None = None,
    headland_width_m: float = HEADLAND_WIDTH_M,
) -> VineyardMap:
    """A map of trellis lines and samples that are already in metres east and north of `datum`."""
    field = Field(datum, [np.asarray(line, dtype=float) for line in lines], boundary)
    site = make_site(field, [], vine_spacing_m, headland_width_m)
    survey = Survey(sample_xy, sample_percent, interpolation)
    return reward_map(site, survey, np.full(site.graph.stops, float(target)))


def _map_grids(grid: File, second_grid: File | None, sheet: str | None) -> Mapped:
    notes: list[str] = []
    reward = read_grid(grid, notes, sheet)
    second = None if second_grid is None else read_grid(second_grid, notes, sheet)
    if second is not None and second.shape != reward.shape:
        sizes = ["{} rows of {}".format(*matrix.shape) for matrix in (second, reward)]
        raise InputError(
            f"{second_grid}: it has {sizes[0]}, and {grid} has {sizes[1]}. Give grids of one size."
        )
    return _mapped(VineyardMap.from_grid(reward, second), notes, samples_used=0)


def _files(given: File | Sequence[File]) -> list[File]:
    return [given] if isinstance(given, File) else list(given)


def _vine_figures(vineyard_map: VineyardMap) -> dict[str, Any]:
    from scipy.special import ndtr  # Slow to import, and a grid map needs none.

    moisture, doubtful = vineyard_map.moisture, vineyard_map.doubtful
    assert moisture is not None and moisture.uncertainty is not None and doubtful is not None
    adjusted = vineyard_map.reward > 0
    to_adjust = int(adjusted.sum())
    deviations = vineyard_map.reward[adjusted] / moisture.uncertainty[adjusted].clip(1e-9)
    return {
        "unit": moisture.unit,
        "tolerance": moisture.tolerance,
        "too_wet_vines": int(vineyard_map.too_wet.sum()),
        "vines_to_adjust": to_adjust,
        "vines_within_tolerance": vineyard_map.vines - to_adjust,
        "doubtful_vines": int(doubtful.sum()),
        "expected_wrong_way_vines": round(float(ndtr(-deviations).sum())),
        "median_uncertainty": float(np.median(moisture.uncertainty[vineyard_map.is_vine])),
    }


def _mapped(vineyard_map: VineyardMap, notes: list[str], **more: Any) -> Mapped:
    figures = {
        "rows": vineyard_map.graph.rows,
        "vines": vineyard_map.vines,
        "total_reward": vineyard_map.total_reward,
        "depot": vineyard_map.depot._asdict(),
        **more,
        "warnings": notes,
    }
    if vineyard_map.second is not None:
        figures["total_second_reward"] = float(vineyard_map.second.sum())
    return Mapped(vineyard_map, tuple(notes), figures)
