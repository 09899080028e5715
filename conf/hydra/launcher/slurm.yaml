# One Slurm array task for each job. Needs the slurm extra.
defaults:
  - submitit_slurm
timeout_min: 60  # the most minutes for a job
cpus_per_task: 2  # CPUs for each job
mem_gb: 4  # gigabytes of memory for each job
array_parallelism: 64  # the most jobs at once
