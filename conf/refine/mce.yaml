# @package _global_
# Minimum classification error (MCE) training of the means and the mixture weights, by GPD.
defaults: [/graph/refinement, _self_]
# The settings were chosen on the dev sets of AN4 and FSDD.
refine: {rate: 15, epochs: 3, competitors: 3, slope: 6}
graph:
  refined:
    stage: refinement.gpd.train_gpd
    inputs: {denominator: competitor_grammar}
    params:
      rates: {means: "${refine.rate}", weights: "${refine.rate}"}
      epochs: ${refine.epochs}
      competitors: ${refine.competitors}
      slope: ${refine.slope}
      batch: 8
      seed: ${seed}
