"""The true moisture that a simulated probe measures, and that no planner sees."""

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.vineyard_map import VineyardMap

_WAVES = 64


def hidden_moisture(vineyard_map: VineyardMap, seed: int) -> FloatArray:
    """[stop]: the map's estimate, off by a smooth seeded error of the size that the map admits."""
    moisture, layout = vineyard_map.moisture, vineyard_map.layout
    if moisture is None or layout is None:
        raise InputError("a map made from a grid has no moisture to probe")
    rng = np.random.default_rng(seed)
    # A survey's error is correlated over about the gap between its samples.
    area_m2 = np.ptp(layout.vine_xy, axis=0).clip(1.0).prod()
    waves = rng.normal(0, np.sqrt(len(moisture.sample_xy) / area_m2), (_WAVES, 2))
    phases = rng.uniform(0, 2 * np.pi, _WAVES)
    error = sum(np.cos(layout.vine_xy @ wave + at) for wave, at in zip(waves, phases, strict=True))
    variance = vineyard_map.second
    sigma = moisture.sample_percent.std() / 2 if variance is None else np.sqrt(variance)
    return (moisture.estimate_percent + sigma * error * np.sqrt(2 / _WAVES)).clip(
        0, vineyard_map.quantity.most
    )
