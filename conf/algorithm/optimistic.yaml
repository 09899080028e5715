# Equal weights. The paper's rule that uses up the sample's k best as bars.
_target_: kspjax.algorithms.optimistic
sample_fraction: 0.36787944117144233  # the fraction of the items that it only watches: 1/e
