reps: 12
precision: null
max_reps: 100000
seed: 7
level: 0.05
out: results
tag: null
n_jobs: null
shard: null
backend:
  name: auto
dgp:
  type: polynomial
  beta:
  - 5
  - -0.3
grid:
  T:
  - 30
  - 40
methods:
  fmols: {}
  imols:
    b: 0.1
  fussy: fussy.Fussy
