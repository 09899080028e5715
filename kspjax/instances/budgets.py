"""Where a pickle that an earlier release wrote looks for `Budget`."""

from kspjax.data.budgets import Budget

__all__ = ["Budget"]
