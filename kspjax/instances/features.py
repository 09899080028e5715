"""The further numbers that items can carry."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from kspjax.errors import InputError


def checked_features(features: Mapping[str, Any], n: int) -> dict[str, np.ndarray]:
    if not (isinstance(features, Mapping) and all(isinstance(name, str) for name in features)):
        raise InputError('features go by name, such as {"prediction": [...]}')
    return {name: _column(f"the feature {name!r}", features[name], n) for name in features}


def checked_elapsed(elapsed: Any, n: int) -> np.ndarray:
    column = _column("elapsed", elapsed, n)
    if column[0] < 0 or column[-1] > 1 or np.any(np.diff(column) < 0):
        raise InputError("elapsed must lie from 0 to 1, and never fall from one row to the next")
    return column


def one_number(what: str, given: Any) -> float:
    try:
        number = float(given if isinstance(given, int | float) else str(given))
    except (ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{what} is not a finite number: {given!r}")
    return number


def _column(what: str, given: Any, n: int) -> np.ndarray:
    try:
        column = np.asarray(given)
        # Through text, a float32 counts as it prints, as values and weights do.
        column = (column.astype(str) if column.dtype == np.float32 else column).astype(float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must hold numbers; give each category a number") from None
    if column.shape != (n,):
        raise InputError(
            f"{what} needs one number for each of {n} items, not the shape {column.shape}"
        )
    if len(bad := np.flatnonzero(~np.isfinite(column))):
        raise InputError(f"{what} of item {bad[0] + 1} is not a finite number")
    return column
