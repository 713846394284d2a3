# @package _global_
# Mixtures from a self-organising map of each state's frames.
defaults: [/graph/clustered_start, _self_]
graph:
  clustered: {stage: methods.codebooks.som.som_start}
