"""The true moisture that a simulated probe measures, and that no planner sees."""

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.vineyard_map import VineyardMap

_WAVES = 64
_WAVELENGTH_SHARE = 0.6
"""Of the block's size. The survey's error varies about this slowly."""


def hidden_moisture(vineyard_map: VineyardMap, seed: int) -> FloatArray:
    """[stop]: the map's estimate, off by a smooth seeded error of the size that the map admits."""
    moisture, layout = vineyard_map.moisture, vineyard_map.layout
    if moisture is None or layout is None:
        raise InputError("a map made from a grid has no moisture to probe")
    rng = np.random.default_rng(seed)
    size_m = max(float(np.ptp(layout.vine_xy, axis=0).max()), 1.0)
    waves = rng.normal(0, 2 * np.pi / (_WAVELENGTH_SHARE * size_m), (_WAVES, 2))
    phases = rng.uniform(0, 2 * np.pi, _WAVES)
    error = sum(np.cos(layout.vine_xy @ wave + at) for wave, at in zip(waves, phases, strict=True))
    variance = vineyard_map.second
    sigma = moisture.sample_percent.std() / 2 if variance is None else np.sqrt(variance)
    return (moisture.estimate_percent + sigma * error * np.sqrt(2 / _WAVES)).clip(0, 100)
