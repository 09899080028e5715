"""Features: named numbers that items carry besides value and weight, such as a category."""

import hashlib
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kspjax.data.budgets import is_list
from kspjax.errors import InputError
from kspjax.support.input_types import Numbers

_NUMBER = re.compile(r"[-+\s]*[\d.,]+([eE][-+]?\d+)?\s*")


def category(name: str) -> float:
    """Give the number that stands for a category's word in `item.features`.

    Features are numbers, so a word such as "video" is stored as a hash. A word has the same number
    in every table and in live use. Compare the number with `==`. It is no index: for an index, use
    `item.category_index`.

    Args:
        name: the word. Its case, its spacing and its Unicode form make no difference.

    Returns:
        A whole number below 2**48, as a float.

    Examples:
        >>> from kspjax.instances import category
        >>> category("search") == category(" Search") != category("video")
        True
    """
    folded = " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())
    digest = hashlib.sha256(folded.encode(errors="replace")).digest()
    return float(int.from_bytes(digest[:6]))


def could_be_a_word(numbers: Numbers) -> np.ndarray:
    """Whether each is like the numbers of `category`, of which one in 2**17 is smaller."""
    numbers = np.asarray(numbers)
    return (numbers >= 2**31) & (numbers < 2**48) & (numbers % 1 == 0)


def numbered(names: Sequence[str]) -> tuple[np.ndarray, dict[float, str]]:
    """The number of each row's category, and the name for each number."""
    numbers = {name: category(name) for name in dict.fromkeys(names)}
    column = np.array([numbers[name] for name in names])
    return column, {number: str(name).strip() for name, number in numbers.items()}


def category_numbers(categories: Sequence[str | float]) -> np.ndarray:
    """For a list of different words or numbers, what stands for each in `item.features`."""
    if not is_list(categories) or not len(categories):
        raise InputError(f"give the categories as a list, such as ['a', 'b'], not {categories!r}")
    numbers = [
        category(each) if isinstance(each, str) else one_number("a category", each)
        for each in categories
    ]
    if len(set(numbers)) < len(numbers):
        raise InputError(f"the categories {list(categories)!r:.200} have one twice")
    return np.array(numbers)


def checked_features(features: Mapping[str, Numbers], n: int) -> dict[str, np.ndarray]:
    if not (isinstance(features, Mapping) and all(isinstance(name, str) for name in features)):
        raise InputError('features go by name, such as {"prediction": [...]}')
    columns = {}
    for name, given in features.items():
        numbers = numbered(list(given))[0] if _holds_words(given) else given
        columns[name] = _column(f"the feature {name!r}", numbers, n)
    return columns


def categories_in(features: Mapping[str, Numbers]) -> dict[float, str]:
    """The name for each number that `checked_features` puts in the place of a word."""
    words = (word for given in features.values() if _holds_words(given) for word in given)
    return numbered(list(words))[1]


def _holds_words(column: Numbers) -> bool:
    return is_list(column) and all(
        isinstance(cell, str) and not _NUMBER.fullmatch(cell) for cell in column
    )


def checked_elapsed(elapsed: Numbers, n: int) -> np.ndarray:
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
        raise InputError(f"{what} must hold numbers alone, or names of categories alone") from None
    if column.shape != (n,):
        raise InputError(
            f"{what} needs one number for each of {n} items, not the shape {column.shape}"
        )
    if len(bad := np.flatnonzero(~np.isfinite(column))):
        raise InputError(f"{what} of item {bad[0] + 1} is not a finite number")
    return column
