# @package _global_
# Segmental LVQ3 (Kurimo): segmental k-means that also pushes competing states' Gaussians away.
defaults: [/graph/refinement, _self_]
refine: {epochs: 2}
graph:
  refined:
    stage: methods.codebooks.segmental_lvq.train_segmental_lvq3
    inputs: {denominator: competitor_grammar}
    params: {epochs: "${refine.epochs}"}
