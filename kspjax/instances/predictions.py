"""Predictions of the items' values."""

import numpy as np

from kspjax.data.decimals import as_typed
from kspjax.data.instance import Instance
from kspjax.support.limits import checked_seed


def with_predictions(instance: Instance, error: float, *, seed: int = 0) -> Instance:
    """Add noisy predictions of the values, for a rule that reads the feature "prediction".

    Args:
        instance: the items whose values are predicted.
        error: the largest relative error. A prediction is the item's value times a uniform factor
            from 1 - `error` to 1 + `error`, and at least 0.
        seed: selects the factors.

    Returns:
        A copy with the feature "prediction", whose name ends in the error.

    Examples:
        >>> import kspjax
        >>> offers = kspjax.Instance([3, 5], [1, 1], 1)
        >>> kspjax.instances.with_predictions(offers, error=0).features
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
