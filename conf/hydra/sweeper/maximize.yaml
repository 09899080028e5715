# Optuna on what each job returns: the share, or an adversary's ratio. Needs the optuna extra.
defaults:
  - optuna
direction: maximize  # or minimize
n_trials: 20  # how many jobs Optuna tries
n_jobs: 1  # how many of them run at once
sampler:  # the seed of Optuna's choices
  seed: 0
