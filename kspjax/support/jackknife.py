"""A total over a total, with an interval across the pairs that were summed."""

import numpy as np

from kspjax.support.statistics import Estimate


def ratio_of_totals(tops: np.ndarray, bottoms: np.ndarray, low: float, high: float) -> Estimate:
    """The jackknife's 95% interval, for a ratio from `low` to `high`. With no total it is `high`.

    A few large pairs may outweigh many small ones, so Student's t goes by their effective count.
    """
    from scipy.special import stdtrit

    tops, bottoms = tops[bottoms > 0], bottoms[bottoms > 0]
    ratio = float(tops.sum() / bottoms.sum()) if len(tops) else high
    if len(tops) < 2:
        return Estimate(ratio, low, high)
    sizes = bottoms / bottoms.sum()
    without_each = (ratio - tops / bottoms.sum()) / np.maximum(1 - sizes, 1e-15)
    error = np.sqrt((len(tops) - 1) * without_each.var())
    reach = float(stdtrit(max(1 / np.square(sizes).sum() - 1, 1), 0.975) * error)
    return Estimate(ratio, max(ratio - reach, low), min(ratio + reach, high))
