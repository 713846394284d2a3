# @package _global_
# Stream weights by maximum likelihood (Hernando), whose `power`-th powers sum to `constant`.
defaults: [/graph/stream_refinement, _self_]
refine: {power: 4, constant: 3, epochs: 2}
graph:
  scaled:  # small units make the log densities positive, as the weights' formula needs
    stage: features.cmvn.rescale
    inputs: {features: cmn}
    params: {factor: 0.01}
  features: {inputs: {features: scaled}}
  refined:
    stage: methods.streams.ml_weights.train_stream_weights
    params: {power: "${refine.power}", constant: "${refine.constant}", epochs: "${refine.epochs}"}
