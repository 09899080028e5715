# Pareto values: a few items hold most of the value.
_target_: kspjax.instances.generate
family: heavy_tailed  # the generator
count: 1  # how many instances, from the seeds seed, seed + 1, ...
seed: 0  # draws the items
n: 1000  # the number of items
tail: 1.2  # Pareto exponent; smaller is heavier
max_weight: 1000  # weights are uniform from 1 to this
capacity: 10%  # a number, or a part of the total weight: 12.5% or 1/8
fractional: false  # true lets a rule take any part of an item
