# @package _global_
# Minimum classification error training of the means and the mixture weights, by GPD.
defaults: [/graph/refinement, _self_]
refine: {rate: 5, epochs: 3, rivals: 3, slope: 2}
graph:
  refined:
    stage: refinement.gpd.train_gpd
    inputs: {grammar: rivals}
    params:
      rates: {means: "${refine.rate}", weights: "${refine.rate}"}
      epochs: ${refine.epochs}
      rivals: ${refine.rivals}
      slope: ${refine.slope}
      batch: 8
      seed: ${seed}
