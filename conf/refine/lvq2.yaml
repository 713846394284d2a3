# @package _global_
# Corrective training (Kurimo): LVQ2 on the means, after each misrecognised utterance.
defaults: [/graph/refinement, _self_]
refine: {rate: 0.02, epochs: 3}
graph:
  refined:
    stage: methods.codebooks.segmental_lvq.train_lvq2
    inputs: {denominator: competitor_grammar}
    params: {rate: "${refine.rate}", epochs: "${refine.epochs}", seed: "${seed}"}
