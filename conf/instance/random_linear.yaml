# Matroid. Sparse random vectors; those taken must be linearly independent.
_target_: kspjax.instances.generate
family: random_linear  # the generator
count: 1  # how many instances, from the seeds seed, seed + 1, ...
seed: 0  # draws the items
n: 200  # the number of items
dimension: 12  # the number of entries of a vector
nonzero: 3  # entries of a vector that are not 0
prime: 2  # independence is modulo this prime
fractional: false  # a matroid refuses true
