# The k-secretary problem with distinct random values.
_target_: kspjax.instances.generate
family: equal_weights  # the generator
count: 1  # how many instances, from the seeds seed, seed + 1, ...
seed: 0  # draws the items
n: 1000  # the number of items
k: 9  # how many can be taken
fractional: false  # true lets a rule take any part of an item
