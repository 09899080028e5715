# Any weights. Rounds the best fractional packing so far. Guarantee 6.52.
# The guarantee holds as n grows.
_target_: kspjax.algorithms.klimm
sample_fraction: 0.5  # the fraction of the items that it only watches
overflow_probability: 0.5  # the chance that it takes only the first proposal that overflows
