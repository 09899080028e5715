# Several budgets, after Chu and Beasley: a value follows the mean weight.
_target_: kspjax.instances.generate
family: chu_beasley  # the generator
count: 1  # how many instances, from the seeds seed, seed + 1, ...
seed: 0  # draws the items
n: 100  # the number of items
budgets: 5  # the number of budgets
capacity: 25%  # a number or a part of the total weight, for all budgets, or a list: [25%,4000]
fractional: false  # true lets a rule take any part of an item
