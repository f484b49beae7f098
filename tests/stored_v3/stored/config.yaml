reps: 12
precision: null
max_reps: 100000
seed: 7
level: 0.05
out: stored_v3
tag: null
n_jobs: 1
shard: null
backend:
  name: auto
dgp:
  type: polynomial
  T: 30
  beta:
  - 5
  - -0.3
methods:
  imols:
    b: 0.1
  ct: {}
  own: <__main__.Own>
  sign: <__main__.Sign>
common:
  trend: ct
