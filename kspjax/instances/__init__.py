"""Knapsack instances: the exact type, seeded generators, and readers for files and tables."""

from kspjax.data.features import category
from kspjax.data.instance import Instance
from kspjax.instances.distributions import Distribution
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
from kspjax.instances.library import hard, ordinary
from kspjax.instances.predictions import with_predictions
from kspjax.readers.files import read_instances
from kspjax.readers.formats.frames import from_table
from kspjax.readers.formats.layouts import as_kp_text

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
