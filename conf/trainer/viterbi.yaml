# @package _global_
# Segmental k-means: each frame counts for the state of the best path.
graph:
  untied:
    stage: training.em.break_ties
    inputs: {model: "${oc.select:init.start,initial}", features: features}
  trained:
    inputs: {model: untied}
    params: {method: viterbi}
  final:
    params: {method: viterbi}
