# @package _global_
# Single Gaussians from equal parts of the speech between each utterance's endpoints, and then
# mixtures by splitting. For recordings with long, noisy pauses at their ends.
graph:
  flat:
    stage: initialization.flat_start.flat_start
    inputs: {features: features}
    params: {states: "${model.states}", silence_states: 1}
  segmentation:
    stage: initialization.endpoints.segment_between_endpoints
    inputs: {model: flat, features: features}
  initial:
    stage: initialization.kmeans.kmeans_start
    inputs: {model: flat, features: features, segmentation: segmentation}
  trained:
    stage: training.mixtures.grow_mixtures
    inputs: {model: initial, features: features}
    params: {mixtures: "${model.mixtures}", epochs: 3}
