# @package _global_
defaults:
  - override /instance: null

experiment:
  _target_: kspjax.experiments.hat.run

m: [3, 10, 30, 100, 300]  # the numbers of paths
orders: 8192  # on each hat
rivals: false  # true adds the built-in rules to those of algorithm=
