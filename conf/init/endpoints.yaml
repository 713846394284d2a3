# @package _global_
# Single Gaussians from equal parts of the speech between each utterance's endpoints, and then
# mixtures by splitting. For recordings with long, noisy pauses at their ends.
init: {start: clustered}
graph:
  segmentation:
    stage: initialization.endpoints.segment_between_endpoints
    inputs: {model: initial, features: features}
  clustered:
    stage: initialization.kmeans.kmeans_start
    inputs: {model: initial, features: features, segmentation: segmentation}
  trained: {inputs: {model: "${init.start}"}}
