# Any weights. babaioff, tuned against an adversary. No guarantee.
# Change a parameter with `+algorithm.KEY=`.
_target_: kspjax.algorithms.babaioff_minimax
