# Equal weights. Takes the first k items that beat one bar from the sample.
_target_: kspjax.algorithms.single_ref
sample_fraction: null  # the fraction of the items that it only watches; null is the best for k
reference_rank: null  # the rank in the sample of the value to beat; null is the best for k
