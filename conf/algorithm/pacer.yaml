# Any weights. Spends a budget by a deadline, without n. No guarantee.
_target_: kspjax.algorithms.pacer
pace: 1.1  # above 1 it spends sooner
memory: 0.25  # the part of a period's traffic over which an offer is forgotten
trust: 0.15  # the part of a period's traffic that the history's forecast counts as
