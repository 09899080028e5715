# Takes whatever fits. No guarantee.
_target_: kspjax.algorithms.greedy
