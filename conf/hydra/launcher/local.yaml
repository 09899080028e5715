# Jobs side by side on this machine. Needs the joblib extra.
defaults:
  - joblib
n_jobs: -1  # the most jobs at once; -1 is one for each core
