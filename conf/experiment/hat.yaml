# @package _global_
# Show which rules for matroids keep the one precious edge of a hat graph.
defaults:
  - override /instance: null

experiment:
  _target_: kspjax.experiments.hat.run

m: [3, 10, 30, 100, 300]  # the sizes of the hats, as numbers of paths
orders: 8192  # random orders on each hat
rivals: false  # true adds the built-in rules to those of algorithm=
