# Any weights. Tries two large items, then packs small ones. Guarantee 6.65.
# The guarantee holds as n grows.
_target_: kspjax.algorithms.albers
sample_fraction: 0.42291  # the fraction of the items that it only watches
switch_fraction: 0.6457  # the fraction after which it turns from large items to small ones
