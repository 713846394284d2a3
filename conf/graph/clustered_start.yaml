# Single Gaussians align the training speech, and `initial` clusters what they give each state.
# With all its Gaussians in place from the start, the model needs no splitting.
flat:
  stage: initialization.flat_start.flat_start
  inputs: {features: features}
  params: {states: "${model.states}", silence_states: 1}
aligner:
  stage: training.reestimation.train
  inputs: {model: flat, features: features}
  params: {epochs: 6}
segmentation:
  stage: initialization.segmentation.segment
  inputs: {model: aligner, features: features}
initial:
  inputs: {model: aligner, features: features, segmentation: segmentation}
  params: {mixtures: "${model.mixtures}", seed: "${seed}"}
trained:
  stage: training.reestimation.train
  inputs: {model: initial, features: features}
  params: {epochs: 6}
