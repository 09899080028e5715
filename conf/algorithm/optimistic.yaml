# Equal weights. From the paper: each pick beats one of the sample's k best.
_target_: kspjax.algorithms.optimistic
sample_fraction: 0.36787944117144233  # the fraction of the items that it only watches: 1/e
