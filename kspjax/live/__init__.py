"""Decide on real offers as they come."""

from kspjax.live.selector import Selector

__all__ = ["Selector"]
