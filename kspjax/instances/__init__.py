"""Knapsack instances: the exact type, seeded generators, and readers for files and tables."""

import importlib
from typing import TYPE_CHECKING, Any

from kspjax.instances.distributions import Distribution
from kspjax.instances.features import category
from kspjax.instances.generators import (
    chu_beasley,
    distribution,
    equal_items,
    equal_weights,
    generate,
    heavy_decoys,
    heavy_tailed,
    inverse_correlated,
    sponsored_search,
    strongly_correlated,
    subset_sum,
    top_k,
    uncorrelated,
    uniform_values,
    weakly_correlated,
)
from kspjax.instances.instance import Instance
from kspjax.instances.library import hard, ordinary
from kspjax.instances.predictions import with_predictions

if TYPE_CHECKING:
    from kspjax.readers.files import read_instances
    from kspjax.readers.frames import from_table
    from kspjax.readers.layouts import as_kp_text

# The readers are a layer above, so their public names load on first use.
_READERS = {"read_instances": "files", "from_table": "frames", "as_kp_text": "layouts"}

__all__ = [
    "Distribution",
    "Instance",
    "as_kp_text",
    "category",
    "chu_beasley",
    "distribution",
    "equal_items",
    "equal_weights",
    "from_table",
    "generate",
    "hard",
    "heavy_decoys",
    "heavy_tailed",
    "inverse_correlated",
    "ordinary",
    "read_instances",
    "sponsored_search",
    "strongly_correlated",
    "subset_sum",
    "top_k",
    "uncorrelated",
    "uniform_values",
    "weakly_correlated",
    "with_predictions",
]


def __getattr__(name: str) -> Any:
    if name not in _READERS:
        raise AttributeError(f"module 'kspjax.instances' has no attribute {name!r}")
    return getattr(importlib.import_module(f"kspjax.readers.{_READERS[name]}"), name)


def __dir__() -> list[str]:
    return __all__
