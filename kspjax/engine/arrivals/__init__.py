"""Where a rollout's items and orders come from: permuted, sampled or logged."""
