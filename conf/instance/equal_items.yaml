# Hard for babaioff: m equal items that just fit, among tiny worthless ones.
_target_: kspjax.instances.generate
family: equal_items  # the generator
count: 1  # how many instances, from the seeds seed, seed + 1, ...
seed: 0  # draws the items
n: 500  # the number of items
m: 2  # items in the best packing
fractional: false  # true lets a rule take any part of an item
