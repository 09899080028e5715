# The library of instances that are hard for one rule or another.
_target_: kspjax.instances.hard
n: 200  # the number of items in each
k: null  # a number gives instances of equal weights, of which k fit
fractional: false  # true lets a rule take any part of an item
