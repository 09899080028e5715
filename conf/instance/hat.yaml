# Matroid. One precious edge uv, and m paths u-x-v of negligible value.
_target_: kspjax.instances.generate
family: hat  # the generator
count: 1  # how many instances, from the seeds seed, seed + 1, ...
seed: 0  # draws the items
m: 100  # paths, which gives 2 m + 1 edges
fractional: false  # a matroid refuses true
