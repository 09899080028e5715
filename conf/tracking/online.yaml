# A Weights & Biases run, uploaded as the job goes. It needs wandb login.
mode: online  # offline, online or none
project: null  # the W&B project; null is WANDB_PROJECT, or else kspjax
entity: null  # a team or user; null is that of the login
group: null  # the run's group; null is the sweep
tags: []  # the run's tags
timeout: 60  # the most seconds that a job waits for W&B at its end
