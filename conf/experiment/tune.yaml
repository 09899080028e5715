# @package _global_
# Search for a rule's best parameters.
defaults:
  - /fresh
  - override /algorithm: babaioff
  - override /instance: uncorrelated

experiment:
  _target_: kspjax.experiments.tune.run

mode: gradient  # or grid, which takes no steps, population, starts or optimizer
objective: mean  # what to raise: mean or worst for that share, or guarantee for the proven share
floor: null  # with objective=guarantee, the least mean share to keep
parameters: null  # the parameters to tune, such as [sample_fraction]; null is all
grid: null  # values for a grid, such as {sample_fraction:[0.2,0.3,0.4]}
shapes: null  # static parameters for an outer loop, such as {base:[2,3],classes:[3,4]}
steps: 60  # steps of the gradient search
population: 16  # perturbed runs in each step
starts: 31  # random points that compete with the given parameters to start the search
optimizer: null  # one of optax's by name, such as adamw, or by its _target_; null is a built-in Adam
learning_rate: null  # the rate of a named optimizer; null is 0.01
search_orders: null  # orders for each point of the search; null takes fewer for larger problems
orders: null  # fresh orders for the final figure
hold_out: 0.25  # the part of several instances, or the last periods, kept for the final figure
period: null  # as for experiment=backtest: tune on a log's earlier periods, in place of orders
period_start: null  # when periods begin, as for experiment=backtest
times: uniform  # the arrival times, for rules that read item.elapsed: uniform draws, or even
hide_n: false  # true withholds n, so that a rule that uses it raises
