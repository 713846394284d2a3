# @package _global_
# GMMs from a self-organising map (SOM) of each state's frames.
defaults: [/graph/clustered_start, _self_]
graph:
  clustered: {stage: methods.codebooks.som.init_som}
