# The full-information problem: values uniform from 0 to 1, all of weight 1.
_target_: kspjax.instances.generate
family: uniform_values  # the generator
count: 1  # how many instances, from the seeds seed, seed + 1, ...
seed: 0  # draws the items
n: 1000  # the number of items
k: 1  # how many can be taken
fractional: false  # true lets a rule take any part of an item
