"""Results in plain words."""

from kspjax.advice.closing_words import advice, recommended

__all__ = ["advice", "recommended"]
