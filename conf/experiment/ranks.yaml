# @package _global_
# Compute the exact worst case of the k-secretary rules, for each k.
defaults:
  - override /algorithm: null
  - override /instance: null

experiment:
  _target_: kspjax.experiments.ranks.run

max_k: 100  # the table covers k = 1 to this
n: 10000  # the finite n shown beside the limit
simulated_k: [2, 20]  # the k at which the formulas are checked against runs of the rules
simulated_n: 1000  # the number of items in those runs
orders: 100000  # random orders in those runs
