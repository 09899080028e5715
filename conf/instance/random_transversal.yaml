# Matroid. Each item taken needs one of a few random slots to itself.
_target_: kspjax.instances.generate
family: random_transversal  # the generator
count: 1  # how many instances, from the seeds seed, seed + 1, ...
seed: 0  # draws the items
n: 200  # the number of items
slots: 20  # the number of slots
degree: 2  # how many slots an item may fill; 1 gives a partition matroid
fractional: false  # a matroid refuses true
