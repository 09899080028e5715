"""Where a pickle that an earlier release wrote looks for `Instance`."""

from kspjax.data.instance import Instance

__all__ = ["Instance"]
