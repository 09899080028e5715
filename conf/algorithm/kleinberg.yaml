# Equal weights. Recurses on half the items. Near the optimum for large k.
_target_: kspjax.algorithms.kleinberg
