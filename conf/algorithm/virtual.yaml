# Equal weights. The paper's k-secretary rule. Guarantee e.
# The guarantee holds as n grows.
_target_: kspjax.algorithms.virtual
sample_fraction: 0.36787944117144233  # the fraction of the items that it only watches: 1/e
