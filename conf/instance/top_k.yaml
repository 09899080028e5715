# k items of value 1 among items of value 0, all of weight 1.
_target_: kspjax.instances.generate
family: top_k  # the generator
count: 1  # how many instances, from the seeds seed, seed + 1, ...
seed: 0  # draws the items
n: 1000  # the number of items
k: 9  # how many can be taken
fractional: false  # true lets a rule take any part of an item
