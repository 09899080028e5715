# Fractional items only. Guarantee e.
# The guarantee holds as n grows.
# It needs `instance.fractional=true`.
_target_: kspjax.algorithms.klimm_fractional
sample_fraction: 0.36787944117144233  # the fraction of the items that it only watches: 1/e
