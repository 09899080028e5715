# Any weights. Paces the budget by the items so far. No guarantee.
_target_: kspjax.algorithms.resolve
pace: 1.0  # above 1 it spends sooner
