# Equal weights. Takes the most of the k best items that ranks alone allow.
_target_: kspjax.algorithms.optimal_ordinal
