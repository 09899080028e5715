# No Weights & Biases run.
mode: none  # offline, online or none
