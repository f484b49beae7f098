# The defaults of every experiment. docs/configs.md explains all the keys.
defaults:
  - _self_
  - backend: auto
  - experiment: ???

reps: 1000
precision: null
max_reps: 100000
seed: 0
level: 0.05
out: results
tag: null
n_jobs: null
shard: null
