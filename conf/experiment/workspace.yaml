# @package _global_
# Save the ready-made dashboard to your Weights & Biases project.
defaults:
  - override /algorithm: null
  - override /instance: null

experiment:
  _target_: kspjax.experiments.workspace.run
  recorded: false

hydra:
  run:
    dir: .
  output_subdir: null
