# @package _global_
# Every state starts from the data's mean and variance, and mixtures grow by splitting.
graph:
  initial:
    stage: initialization.flat_start.flat_start
    inputs: {features: features}
    params: {states: "${model.states}", silence_states: 1}
  trained:
    stage: training.mixtures.grow_mixtures
    inputs: {model: initial, features: features}
    params: {mixtures: "${model.mixtures}", epochs: 3}
