# A Weights & Biases run, uploaded as the job goes. Needs `wandb login`.
mode: online
project: null  # by default, WANDB_PROJECT or else kspjax
entity: null  # a team or user; by default, that of the login
group: null  # by default, the sweep
tags: []
timeout: 60  # seconds that a job waits for W&B at its end, at most
