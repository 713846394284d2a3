# @package _global_
# Figure 1, the trained weights and variances, and why the weights help or hurt.
streams: [static, dynamic]
graph:
  constraint_sweep:
    for_each: {constraint: [norm, exponential]}
    stage: decoding.decode.decode
    inputs: {model: <constraint>, features: features, grammar: grammar}
  weights:
    for_each:
      system:
        norm_constraint: {model: "norm[m=2,K=2]"}
        exponential_constraint: {model: "exponential[m=2,K=15]"}
    stage: methods.streams.tables.stream_weight_table
    inputs: {model: <system.model>}
    params: {names: "${streams}"}
  variances:
    stage: methods.streams.tables.variance_ratios
    inputs: {model: "norm[m=2,K=2]", reference: baseline}
    params: {names: "${streams}"}

  # Do the weights hurt because they differ between states, or because their mean is wrong?
  tied:
    stage: methods.streams.ml_weights.tie_stream_weights
    inputs: {model: "norm[m=2,K=2]"}
  balanced:
    for_each:
      static:
        {0: [0, 2], 10: [0.2, 1.8], 20: [0.4, 1.6], 30: [0.6, 1.4], 40: [0.8, 1.2], 50: [1, 1],
         60: [1.2, 0.8], 70: [1.4, 0.6]}
    stage: methods.streams.exponents.set_exponents
    inputs: {model: baseline}
    params: {exponents: <static.value>}
  tied_errors:
    stage: decoding.decode.decode
    inputs: {model: tied, features: features, grammar: grammar}
  balanced_errors:
    stage: decoding.decode.decode
    inputs: {model: balanced, features: features, grammar: grammar}

  # The same comparison from a uniform segmentation, with rescaled features, and with per-speaker CMN.
  changed:
    for_each:
      change:
        even_start: {stage: features.cmvn.rescale, params: {factor: 1}}
        smaller_units: {stage: features.cmvn.rescale, params: {factor: 0.1}}
        channel_removed: {stage: features.cmvn.cmvn, params: {per: speaker}}
    use: <change.value>
    inputs: {features: deltas}
  changed_features:
    for_each: {fold: "${test_sets.${data.name}}"}
    use: <fold.use>
    inputs: {dataset: changed}
  changed_flat:
    use: {stage: "${graph.flat.stage}", params: "${graph.flat.params}"}
    inputs: {features: changed_features}
  even_segmentation:
    stage: initialization.endpoints.segment_between_endpoints
    inputs: {model: changed_flat, features: changed_features}
  changed_start:
    for_each:
      change:
        even_start: {start: {stage: initialization.kmeans.init_kmeans, inputs: {segmentation: even_segmentation}}}
        smaller_units: &bootstrap {start: {stage: training.em.bootstrap_flat_start}}
        channel_removed: *bootstrap
    use: <change.start>
    inputs: {model: changed_flat, features: changed_features}
  changed_segmental:
    use: {stage: "${graph.segmental.stage}", params: "${graph.segmental.params}"}
    inputs: {model: changed_start, features: changed_features}
  changed_streams:
    stage: methods.streams.initialization.separate_streams
    inputs: {model: changed_segmental, features: changed_features}
  changed_conventional:
    use: {stage: "${graph.conventional.stage}", params: "${graph.conventional.params}"}
    inputs: {model: changed_streams, features: changed_features}
  changed_systems:
    for_each:
      system:
        baseline: {stage: training.em.train}
        norm_constraint: {stage: methods.streams.ml_weights.train_stream_weights}
    stage: <system.stage>
    inputs: {model: changed_conventional, features: changed_features}
    params: {epochs: "${epochs}"}
  changed_errors:
    stage: decoding.decode.decode
    inputs: {model: changed_systems, features: changed_features, grammar: grammar}
  changed_weights:
    stage: methods.streams.tables.stream_weight_table
    inputs: {model: "changed_systems[system=norm_constraint]"}
    params: {names: "${streams}"}

outputs:
  balances: [{from: balanced_errors}]
  changes:
    - {from: "decoded[system=baseline]", labels: {change: none}}
    - {from: "decoded[system=norm_constraint]", labels: {change: none}}
    - {from: changed_errors}
  changed_weights:
    - {from: "weights[system=norm_constraint]", labels: {change: none}}
    - {from: changed_weights, labels: {system: norm_constraint}}
  ties:
    - {from: "decoded[system=baseline]"}
    - {from: "decoded[system=norm_constraint]"}
    - {from: tied_errors, labels: {system: tied}}
  sweep:
    - {from: constraint_sweep, labels: {system: <constraint>}}
    - {from: "decoded[system=baseline]", labels: {system: baseline}}
  weights: [{from: weights}]
  variances: [{from: variances, labels: {system: norm_constraint}}]
