# @package _global_
# Before `refined`, the statics and each order of deltas become streams with their own GMMs.
defaults: [/graph/refinement, _self_]
graph:
  separated:
    for_each: {data: "${refined_data}"}
    stage: methods.streams.initialization.separate_streams
    inputs: {model: <data.model>, features: <data.features>}
  reestimated:
    for_each: {data: "${refined_data}"}
    stage: training.em.train
    inputs: {model: separated, features: <data.features>}
    params: {epochs: 3}
  refined: {inputs: {model: reestimated}}
