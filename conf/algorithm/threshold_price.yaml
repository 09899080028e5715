# Any matroid. Takes what reaches a random price. Guarantee O(log rank).
_target_: kspjax.algorithms.threshold_price
sample_fraction: 0.5  # the probability with which each item is in the sample
