"""A bar that appears on a terminal once work has taken a while."""

from tqdm import tqdm

_LAYOUT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


def progress_bar(total: float, shown: bool, label: str = "") -> tqdm:
    hidden = None if shown else True  # None hides it unless standard error is a terminal
    total *= 1 + 1e-9  # parts that sum to the total can round above it
    return tqdm(total=total, desc=label, delay=2, leave=False, disable=hidden, bar_format=_LAYOUT)
