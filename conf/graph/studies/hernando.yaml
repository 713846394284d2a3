# @package _global_
# Figure 1, and what the weights and variances came to.
streams: [static, dynamic]
graph:
  swept:
    for_each: {constraint: [norm, exponential]}
    stage: decoding.decode.decode
    inputs: {model: <constraint>, features: features, grammar: grammar}
  weights:
    for_each:
      system:
        norm_constraint: {model: "norm[m=2,K=2]"}
        exponential_constraint: {model: "exponential[m=2,K=15]"}
    stage: training.stream_weights.stream_weight_table
    inputs: {model: <system.model>}
    params: {names: "${streams}"}
  variances:
    stage: training.stream_tables.variance_ratios
    inputs: {model: "norm[m=2,K=2]", reference: baseline}
    params: {names: "${streams}"}

outputs:
  sweep:
    - {from: swept, labels: {system: <constraint>}}
    - {from: "decoded[system=baseline]", labels: {system: baseline}}
  weights: [{from: weights}]
  variances: [{from: variances}]
