# @package _global_
# A single-Gaussian model aligns the training set, and `clustered` clusters each state's frames.
# The GMMs then have their final size, so there is no mix-up and fewer EM passes are needed.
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
