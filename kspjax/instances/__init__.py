"""Make the instances that rules are scored on: from generators, files or tables in memory.

An `Instance` is a list of items, each with a value and a weight, and a capacity. A `Distribution`
draws a fresh instance for each order.

- **Your own data.** `read_instances` reads files and `from_table` reads data frames. `as_kp_text`
    writes an instance as text.
- **Random knapsacks.** `uncorrelated`, `weakly_correlated`, `strongly_correlated`,
    `inverse_correlated` and `subset_sum` are Pisinger's classes. `heavy_tailed` has a few very
    valuable items, `sponsored_search` models an advertiser's clicks, and `chu_beasley` has several
    budgets.
- **Equal weights, of which k fit.** Use `equal_weights`, `uniform_values` or `top_k`.
- **Hard and ordinary cases.** `equal_items` and `heavy_decoys` are traps. `hard` and `ordinary`
    give two fixed sets on which to compare rules.
- **Matroids, in place of a capacity.** `graphic`, `laminar`, `transversal` and `linear` take your
    own structure. `hat`, `complete_graph`, `random_graph`, `random_laminar`, `random_transversal`
    and `random_linear` generate one.
- **Many instances.** Given a generator's name, `generate` makes a batch, and `distribution` makes a
    `Distribution`.
- **Features.** `with_predictions` adds noisy predictions of the values, and `category` gives the
    number that stands for a word.

Every generator takes a `seed`, and the same arguments always give the same instance. The instance
is named after the generator and the arguments that differ from their defaults, as in "top_k n=50
seed=1".
"""

import importlib
from typing import TYPE_CHECKING, Any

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
from kspjax.instances.matroid_generators import (
    complete_graph,
    hat,
    random_graph,
    random_laminar,
    random_linear,
    random_transversal,
)
from kspjax.instances.matroids import graphic, laminar, linear, transversal
from kspjax.instances.predictions import with_predictions

if TYPE_CHECKING:
    from kspjax.readers.files import read_instances
    from kspjax.readers.formats.frames import from_table
    from kspjax.readers.formats.layouts import as_kp_text

# These load on first use, since a job on generated items needs none of the readers.
_READERS = {
    "as_kp_text": "kspjax.readers.formats.layouts",
    "from_table": "kspjax.readers.formats.frames",
    "read_instances": "kspjax.readers.files",
}

__all__ = [
    "Distribution",
    "Instance",
    "as_kp_text",
    "category",
    "chu_beasley",
    "complete_graph",
    "distribution",
    "equal_items",
    "equal_weights",
    "from_table",
    "generate",
    "graphic",
    "hard",
    "hat",
    "heavy_decoys",
    "heavy_tailed",
    "inverse_correlated",
    "laminar",
    "linear",
    "ordinary",
    "random_graph",
    "random_laminar",
    "random_linear",
    "random_transversal",
    "read_instances",
    "sponsored_search",
    "strongly_correlated",
    "subset_sum",
    "top_k",
    "transversal",
    "uncorrelated",
    "uniform_values",
    "weakly_correlated",
    "with_predictions",
]


def __getattr__(name: str) -> Any:
    if name in _READERS:
        return getattr(importlib.import_module(_READERS[name]), name)
    raise AttributeError(f"module 'kspjax.instances' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_READERS})
