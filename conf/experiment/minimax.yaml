# @package _global_
# Tune a rule for its worst case, in turns with the adversary.
defaults:
  - override /algorithm: babaioff
  - override /instance: null

experiment:
  _target_: kspjax.experiments.minimax.run

rounds: 8  # turns of the adversary and of tuning
n: 200  # the number of items
small_n: 24  # the last adversary searches each n up to this one too; 0 is none
k: 3  # the picks of a k-secretary rule; a rule that is made for one pick gets 1
budgets: 1  # the number of budgets
max_error: null  # the most that a prediction may be off, as a part of the value
value_range: null  # keeps the values in a range, such as [1,10]; with any range the capacity is 1
weight_range: null  # keeps the weights in a range, such as [0,0.05], as parts of the capacity
density_range: null  # keeps value over weight in a range, such as [1,20]
times: uniform  # the arrival times, for rules that read item.elapsed: uniform draws, or even
hide_n: false  # true withholds n, so that a rule that uses it raises
floor: null  # the least share to keep on ordinary instances, or on those of instance=...
parameters: null  # the names of the parameters to tune; null is all
steps: 40  # steps of each round's tuning
restarts: 4  # searches by each round's adversary; the last adversary has twice as many
generations: 25  # generations of each search; the last adversary has twice as many
orders: 1000000  # fresh orders that confirm the last adversary's winner; null takes fewer above n=500
