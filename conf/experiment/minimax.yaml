# @package _global_
defaults:
  - override /algorithm: babaioff
  - override /instance: null

experiment:
  _target_: kspjax.experiments.minimax.run

rounds: 8
n: 200
small_n: 24  # the last adversary searches each n up to this one too; 0 is none
k: 3  # picks, only for a k-secretary rule; one that is made for one pick gets 1
budgets: 1  # weights of an item
max_error: null  # the most that a prediction may be off, as a part of the value
value_range: null  # such as [1,10]; with any of these three ranges the capacity is 1
weight_range: null  # such as [0,0.05], as parts of the capacity
density_range: null  # such as [1,20], of the value over that weight
times: uniform  # of arrival, for rules that read item.elapsed; or even
hide_n: false  # a rule that uses n then raises
floor: null  # the least share to keep on ordinary instances, or on those of instance=...
parameters: null  # names to tune; null is all
steps: 40  # of each round's tuning
restarts: 4  # of each round's adversary; the last adversary has twice as many
generations: 25  # likewise
orders: 1000000  # fresh ones, to confirm the last adversary's winner; null takes fewer above n=500
