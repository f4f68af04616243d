"""The files of `--earlier`, as one survey for each file and date."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.moisture_units import TENSION
from vineyard_planner.survey.coverage import place_samples
from vineyard_planner.survey.drift.history import EarlierSurvey
from vineyard_planner.survey.interpolation.fitting import FEWEST_SAMPLES, can_fit
from vineyard_planner.survey.interpolation.places import average_by_place
from vineyard_planner.survey.options import SampleOptions
from vineyard_planner.survey.readers.columns import NoHeaderError
from vineyard_planner.survey.readers.samples import Samples, read_samples, stated_quantity
from vineyard_planner.survey.readers.units import quantity_of
from vineyard_planner.survey.targets import Target
from vineyard_planner.survey.wording import listed

MOST_SURVEYS = 40


def read_earlier(
    files: Sequence[str | Path],
    options: SampleOptions,
    target: Target,
    today: tuple[FloatArray, FloatArray],
    datum: Datum,
    area: shapely.Geometry,
    notes: list[str],
) -> list[EarlierSurvey]:
    """No reading counts twice: today's would seem to predict themselves."""
    seen = _keys(*today)
    surveys, meagre = [], []
    for file in files:
        samples, sign = _read(file, options, target)
        xy = place_samples(samples, datum, area)
        notes.extend(f"{file}: dropped {fault}." for fault in samples.faults())
        keys, found = _keys(xy, samples.percent), False
        repeated = np.isin(keys, seen)
        for name, own in _by_date(samples):
            if repeated[own].all():
                continue
            # A few equal readings at a fixed station are chance. All of today's are a copy.
            if np.isin(_keys(*today), keys[own]).mean() > 0.9 or repeated[own].mean() > 0.5:
                own &= ~repeated
            found = True
            if can_fit(average_by_place(xy[own], samples.percent[own])[1]):
                surveys.append(EarlierSurvey(name, xy[own], sign * samples.percent[own]))
            else:
                meagre.append(name)
        if not found:
            notes.append(f"{file}: it holds no survey but today's, or one already given.")
        seen = np.append(seen, keys)
    if meagre:
        notes.append(
            f"left out of the history, for want of {FEWEST_SAMPLES} places that differ in "
            f"{target.quantity.name}: {listed(meagre)}."
        )
    require(
        len(surveys) <= MOST_SURVEYS,
        f"--earlier holds {len(surveys):,} surveys, and the limit is {MOST_SURVEYS}.",
    )
    names = [survey.name for survey in surveys]
    return [
        survey._replace(name=f"{survey.name} ({at + 1})")
        if names.count(survey.name) > 1
        else survey
        for at, survey in enumerate(surveys)
    ]


def _read(file: str | Path, options: SampleOptions, target: Target) -> tuple[Samples, int]:
    """The file's readings of every date, and -1 if they fall where the map's values rise."""
    options = replace(options, date="all")
    try:
        quantity = stated_quantity(file, options, target.quantity)
    except NoHeaderError:
        # The flags name the columns of today's file, and this one is from another probe.
        options = replace(
            options, latitude_column=None, longitude_column=None, moisture_column=None
        )
        quantity = stated_quantity(file, options, target.quantity)
    if quantity is None or quantity is target.quantity:
        try:
            # Only the pattern matters, so a fraction may pass for a percentage.
            return read_samples(file, replace(options, moisture_unit=None), target.unit), 1
        except InputError:
            told = options.moisture_unit if quantity_of(target.unit) is TENSION else "percent"
            return read_samples(file, replace(options, moisture_unit=told), target.unit), 1
    told = None if quantity is TENSION else "percent"
    return read_samples(file, replace(options, moisture_unit=told), told or "kPa"), -1


def _by_date(samples: Samples) -> Iterator[tuple[str, np.ndarray]]:
    days, name = list(dict.fromkeys(samples.days)), Path(samples.source).name
    for day in days:
        yield f"{name}, {day or 'undated'}" if len(days) > 1 else name, samples.days == day


def _keys(xy: FloatArray, values: FloatArray) -> np.ndarray:
    """Equal for the same reading, whether it is in percent or a fraction."""
    digits = values / 10.0 ** np.floor(np.log10(np.maximum(values, 1e-9)))
    return np.round(xy, 1) @ (1, 1j) + 1e-6 * np.round(digits, 3)
