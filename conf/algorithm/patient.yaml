# Any weights. Keeps room for an outsized item at first. No guarantee.
_target_: kspjax.algorithms.patient
caution: 0.5  # from 0, which is resolve, to 1, which is safest and earns least
