# Matroid. All edges between some vertices; those taken must have no cycle.
_target_: kspjax.instances.generate
family: complete_graph  # the generator
count: 1  # how many instances, from the seeds seed, seed + 1, ...
seed: 0  # draws the items
vertices: 20  # the number of vertices
fractional: false  # a matroid refuses true
