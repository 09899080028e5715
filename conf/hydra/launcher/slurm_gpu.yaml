# One GPU for each job; a job spreads over all that it is given. Needs the slurm and cuda13 extras.
defaults:
  - slurm
gres: gpu:1  # what each job asks Slurm for
cpus_per_task: 4  # CPUs for each job
mem_gb: 16  # gigabytes of memory for each job
