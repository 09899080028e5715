# @package _global_
# Show how the regret of lueker and resolve grows with n.
defaults:
  - override /algorithm: null
  - override /instance: null

experiment:
  _target_: kspjax.experiments.regret.run

sizes: [32, 64, 128, 256, 512, 1024, 2048, 4096]  # the values of n
capacity_per_item: 0.125  # the capacity over n; values and weights are uniform from 0 to 1
orders: 2000  # instances drawn at each n
