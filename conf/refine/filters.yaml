# @package _global_
# State-dependent filters in place of the deltas, trained by MCE (Chengalvarayan). `shape` is
# scalar, vector or matrix.
defaults: [/graph/refinement, _self_]
refine: {shape: vector, rate: 1, epochs: 3, competitors: 3, slope: 6}
refined_data:
  train: {features: windows}
  all: {features: windows_with_dev}
graph:
  windows:
    stage: methods.filters.windows.stack_windows
    inputs: {features: cmn}
    params: {orders: 2}
  windows_with_dev:
    stage: corpora.splits.train_on_dev
    inputs: {dataset: windows}
  with_filters:
    for_each: {data: "${refined_data}"}
    stage: methods.filters.training.add_filters
    inputs: {model: <data.model>, features: <data.features>}
    params: {shape: "${refine.shape}"}
  refined:
    stage: refinement.gpd.train_gpd
    inputs: {model: with_filters, denominator: competitor_grammar}
    params:
      rates: {filters: "${refine.rate}"}
      epochs: ${refine.epochs}
      competitors: ${refine.competitors}
      slope: ${refine.slope}
      batch: 8
      seed: ${seed}
  tuned: {inputs: {features: windows}}
  decoded: {inputs: {features: windows}}
