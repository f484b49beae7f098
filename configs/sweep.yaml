# What Hydra itself composes under --multirun. Each job then composes its own experiment.
hydra:
  job:
    name: cprsim
    chdir: false
  output_subdir: null
