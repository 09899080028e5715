"""What an evaluation gives, and the files that hold it. This package needs no JAX."""

from kspjax.results.collection import Results, load_results
from kspjax.results.result import Result, ratio_of

__all__ = ["Result", "Results", "load_results", "ratio_of"]
