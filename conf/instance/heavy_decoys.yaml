# Hard for babaioff with heavy_items=veto: decoys that only fit alone.
_target_: kspjax.instances.generate
family: heavy_decoys  # the generator
count: 1  # how many instances, from the seeds seed, seed + 1, ...
seed: 0  # draws the items
n: 1000  # the number of items
m: 27  # items in the best packing
fractional: false  # true lets a rule take any part of an item
