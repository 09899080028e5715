# Equal weights. After a sample, takes any item among the k best so far.
_target_: kspjax.algorithms.virtual_plus
sample_fraction: null  # the fraction of the items that it only watches; null is the best for k
