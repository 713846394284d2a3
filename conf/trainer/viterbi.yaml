# @package _global_
# Viterbi training (segmental k-means): each frame counts for the state of the best path.
graph:
  bootstrapped:                 # a flat model gives no best path, so Baum-Welch comes first
    stage: training.em.bootstrap_flat_start
    inputs: {model: "${oc.select:init.start,initial}", features: features}
  trained:
    inputs: {model: bootstrapped}
    params: {method: viterbi}
  final:
    params: {method: viterbi}
