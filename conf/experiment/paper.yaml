# @package _global_
# Check the claims of Babaioff, Immorlica, Kempe and Kleinberg (2007).
defaults:
  - override /algorithm: null
  - override /instance: null

experiment:
  _target_: kspjax.experiments.paper.run

orders: 100000  # random orders for each measurement
rules:  # the implementations that are checked
  virtual: {_target_: kspjax.algorithms.virtual}
  optimistic: {_target_: kspjax.algorithms.optimistic}
  babaioff: {_target_: kspjax.algorithms.babaioff}
