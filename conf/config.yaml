defaults:
  - algorithm: all
  - instance: standard
  - tracking: offline
  - _self_
  - experiment: evaluate
  - override hydra/help: kspjax
  - override hydra/job_logging: warnings

seed: 0  # draws the orders and the coins; instance.seed draws the items
prediction_error: null  # such as 0.2: each item gets a prediction within that part of its value
at_most: null  # a further budget: at most this many items
at_most_each: null  # further budgets: at most this many items of each category
category: null  # the column or feature that holds the category, for at_most_each
values_from: null  # a table whose column "value" replaces the values of the items, row by row
out: null  # the directory for the results; the same job resumes there, and another replaces it
device: auto  # auto, cpu or gpu
backend: auto  # auto, native (machine code for the CPU) or xla
compilation_cache: true  # keep compiled code in the user's cache directory

hydra:
  run:
    dir: ${kspjax.directory:${out},outputs/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}}
  sweep:
    dir: ${kspjax.directory:${out},multirun/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}}
    # Named by content and not by position, so that a sweep resumes in any order.
    subdir: ${kspjax.job:${hydra.overrides.task}}
  job:
    name: kspjax
    chdir: false
  callbacks:
    sweep:
      _target_: kspjax.command.main.SweepWatcher
