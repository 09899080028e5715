"""Predictions of the items' values."""

import numpy as np

from kspjax.data.decimals import as_typed
from kspjax.data.instance import Instance
from kspjax.support.limits import checked_seed


def with_predictions(instance: Instance, error: float, *, seed: int = 0) -> Instance:
    """Adds the feature "prediction": each value times a uniform factor within `error` of 1.

    >>> with_predictions(Instance([3, 5], [1, 1], 1), error=0).features
    {'prediction': array([3., 5.])}
    """
    error = float(as_typed(error, "the prediction error"))
    # A stream of its own, or the noise would repeat the draws of a generator with this seed.
    generator = np.random.default_rng(np.random.SeedSequence(checked_seed(seed), spawn_key=(1,)))
    factors = 1 + error * generator.uniform(-1, 1, instance.n)
    predicted = instance.with_features({"prediction": instance.values * np.maximum(factors, 0)})
    return predicted.renamed(f"{instance.name} prediction_error={error:g}")


def largest_error(instance: Instance) -> float:
    """The largest |1 - prediction / value|, which is infinite for a wrong one of a value of 0."""
    gaps = abs(instance.values - instance.features["prediction"])
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.where(gaps > 0, gaps / instance.values, 0).max())
