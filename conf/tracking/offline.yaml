# A Weights & Biases run in the job's directory. Nothing leaves the machine.
mode: offline
project: null  # by default, WANDB_PROJECT or else kspjax
entity: null  # a team or user; by default, that of the login
group: null  # by default, the sweep
tags: []
timeout: 60  # seconds that a job waits for W&B at its end, at most
