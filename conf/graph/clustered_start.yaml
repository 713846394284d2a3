# @package _global_
# Single Gaussians align the training speech, and `clustered` divides what they give each state.
# Training then finds nothing to split, so it needs fewer passes at each size.
init: {start: clustered}
graph:
  aligner:
    stage: training.em.train
    inputs: {model: initial, features: features}
    params: {epochs: 6}
  segmentation:
    stage: initialization.segmentation.segment
    inputs: {model: aligner, features: features}
  clustered:
    inputs: {model: aligner, features: features, segmentation: segmentation}
    params: {mixtures: "${model.mixtures}", seed: "${seed}"}
  trained:
    inputs: {model: "${init.start}"}
    params: {epochs: 2}
