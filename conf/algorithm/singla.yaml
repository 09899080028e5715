# Any matroid. Guarantee 4, by a preprint that is not refereed.
_target_: kspjax.algorithms.singla
sample_fraction: 0.5  # the probability with which each item is in the sample
