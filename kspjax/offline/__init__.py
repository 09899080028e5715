"""Find the offline optimum, OPT: the best packing for someone who sees every item in advance.

Every share and ratio is measured against OPT. `evaluate` and `backtest` find it themselves, so you
need this package only to get the optimum or its packing on their own.

- `solve` finds the most valuable packing and proves it optimal. Where it cannot finish the proof,
    it gives a bracket: the best packing found, and a proven bound that no packing exceeds.
- `Optimum` is what `solve` returns.
- `fractional_bound` is an upper bound on OPT: the optimum if items could be cut.

`docs/concepts/optimum.md` describes the methods and their limits.
"""

from kspjax.offline.optimum import Optimum, fractional_bound, solve

__all__ = ["Optimum", "fractional_bound", "solve"]
