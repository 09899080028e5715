# @package _global_
# Plot what each rule earns on ordinary instances against its worst ratio.
defaults:
  - override /instance: null

experiment:
  _target_: kspjax.experiments.frontier.run

cautions: [0.15, 0.25, 0.5, 0.75, 1]  # the values of patient's caution that are plotted
rivals: false  # true adds the built-in rules to those chosen
quick: true  # built-in rules face instance=hard, and others a short search; false searches in full
n: 200  # the number of items in the hard instances
small_n: 24  # a worst ratio covers each n up to this one too; 0 is none
