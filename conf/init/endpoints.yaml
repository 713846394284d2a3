# @package _global_
# Single Gaussians from a uniform segmentation of the speech between each utterance's endpoints,
# and then mix-up. For recordings with long, noisy pauses at their ends.
init: {start: clustered}
graph:
  segmentation:
    stage: initialization.endpoints.segment_between_endpoints
    inputs: {model: initial, features: features}
  clustered:
    stage: initialization.kmeans.init_kmeans
    inputs: {model: initial, features: features, segmentation: segmentation}
  trained: {inputs: {model: "${init.start}"}}
