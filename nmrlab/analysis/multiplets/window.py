"""The window and the truncation that shaped a spectrum's lines."""

import math

import numpy as np

from nmrlab.analysis.multiplets.pattern import Window
from nmrlab.model.dataset import DataSet
from nmrlab.model.state import Recipe
from nmrlab.pipeline.declaration import Weighting, in_use


def window_of(data: DataSet) -> Window:
    """That of the recipe which made MAT; none for a spectrum that was made elsewhere."""
    if not isinstance(data.origin, Recipe):
        return np.ones_like
    acqus, proc = data.origin.dimensions()[0]
    if proc.mode == "spectrum":
        return np.ones_like
    rate, start = acqus.SW_h * proc.samples_per_dwell, acqus.filter_points * proc.samples_per_dwell
    shaping = [step.weights(proc)() for step in in_use(Weighting, proc) if not step.corrects]
    weights = math.prod(shaping, start=np.ones(proc.predicted_points()))[start:]
    return lambda times: np.interp(times * rate, np.arange(len(weights)), weights / weights.max(), right=0)
