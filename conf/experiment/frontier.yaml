# @package _global_
defaults:
  - override /instance: null

experiment:
  _target_: kspjax.experiments.frontier.run

cautions: [0.15, 0.25, 0.5, 0.75, 1]  # the points of patient's curve
rivals: false  # add every built-in rule to those chosen
quick: true  # built-in rules face instance=hard, and others a short search; false searches in full
n: 200  # of the hard instances
small_n: 24  # a worst ratio covers each n up to this one too; 0 is none
