# Matroid. Edges between random vertices; those taken must have no cycle.
_target_: kspjax.instances.generate
family: random_graph  # the generator
count: 1  # how many instances, from the seeds seed, seed + 1, ...
seed: 0  # draws the items
n: 200  # the number of edges
vertices: 40  # the number of vertices
fractional: false  # a matroid refuses true
