# @package _global_
# Corrective tuning (Kurimo): LVQ2 on the means, after each misrecognised utterance.
defaults: [/graph/refinement, _self_]
refine: {rate: 0.02, epochs: 3}
graph:
  refined:
    stage: methods.codebooks.segmental_lvq.tune_correctively
    inputs: {grammar: rivals}
    params: {rate: "${refine.rate}", epochs: "${refine.epochs}", seed: "${seed}"}
