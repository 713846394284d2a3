# @package _global_
# Stream exponents by GPD (Potamianos and Graf). `tying` is global, unit or state.
defaults: [/graph/stream_refinement, _self_]
refine: {tying: global, rate: 1, epochs: 1}
graph:
  refined:
    stage: methods.streams.exponents.train_exponents
    inputs: {denominator: competitor_grammar}
    params:
      tying: ${refine.tying}
      rate: ${refine.rate}
      epochs: ${refine.epochs}
      seed: ${seed}
