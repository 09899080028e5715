# An advertiser's clicks: expected revenue against price, under a budget.
_target_: kspjax.instances.generate
family: sponsored_search  # the generator
count: 1  # how many instances, from the seeds seed, seed + 1, ...
seed: 0  # draws the items
n: 1000  # the number of items
keywords: 20  # each has its own price and return on spend
capacity: 10%  # a number, or a part of the total weight: 12.5% or 1/8
fractional: false  # true lets a rule take any part of an item
