# Any matroid. Takes what improves the best basis so far. No guarantee.
_target_: kspjax.algorithms.sample_greedy
sample_fraction: 0.5  # the probability with which each item is in the sample
