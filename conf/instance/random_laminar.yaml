# Matroid. Nested sets, each with half the limit of the set around it.
_target_: kspjax.instances.generate
family: random_laminar  # the generator
count: 1  # how many instances, from the seeds seed, seed + 1, ...
seed: 0  # draws the items
n: 200  # the number of items
limit: 16  # the most items that may be taken in all
depth: 2  # how often the items are split; 0 gives a uniform matroid
branching: 3  # into how many parts each set is split
fractional: false  # a matroid refuses true
