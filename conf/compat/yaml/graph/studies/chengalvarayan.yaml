# @package _global_
# Beyond table 1: the cross-validation, other constraints and shapes, MCE at a low rate, and the filters.
gentle_rate: 0.1          # of a single MCE pass, for a diagnostic
graph:
  variant:
    for_each:
      system:
        vector_norm_mce: {from: "filtered_ml[shape=vector,constraint=norm]"}
        matrix_mce: {from: "filtered_ml[shape=matrix,constraint=anchored]"}
    stage: refinement.gpd.train_gpd
    inputs:
      model: <system.from>
      features: "features[view=windows]"
      denominator: grammar
      rates: "chosen_rates[system=vector_mce_filters]"
    use: {params: "${mce}"}
    params: {seed: ["${seed}", 1]}
  gentle_rates:
    for_each: {system: "${mce_systems}"}
    stage: refinement.rates.equal_rates
    params: {kinds: <system.kinds>, rate: "${gentle_rate}"}
  gentle:
    for_each: {order: "${token_orders.${data.name}}"}
    stage: refinement.gpd.train_gpd
    inputs: {rates: gentle_rates, model: <system.from>, features: "features[view=<system.view>]", denominator: grammar}
    use: {params: "${mce}"}
    params: {seed: ["${seed}", <order>], epochs: 1}
  gentle_errors:
    stage: decoding.decode.decode
    inputs: {model: gentle, features: "features[view=<system.view>]", grammar: grammar}
  variant_errors:
    stage: decoding.decode.decode
    inputs: {model: variant, features: "features[view=windows]", grammar: grammar}
  epoch_errors:
    stage: decoding.decode.decode
    inputs: {model: refined, features: "features[view=<system.view>]", grammar: grammar}
    params: {every: 1}
  agreement:
    stage: methods.filters.tables.score_agreement
    inputs:
      model: start
      features: "features[view=deltas]"
      other: delta_filters
      other_features: "features[view=windows]"
  taps:
    for_each:
      system:
        vector_norm_ml: {from: "filtered_ml[shape=vector,constraint=norm]"}
        scalar_anchored_ml: {from: "filtered_ml[shape=scalar,constraint=anchored]"}
        vector_anchored_ml: {from: "filtered_ml[shape=vector,constraint=anchored]"}
        vector_mce_filters: {from: "refined[order=1]"}
    stage: methods.filters.tables.filter_table
    inputs: {model: <system.from>, features: "features[view=windows]"}

first_fold: ${designs.letters},fold=0
outputs:
  variants:
    - {from: "conventional_errors[${first_fold}]", labels: {system: conventional_ml}}
    - {from: "filtered_errors[${first_fold}]", labels: {system: <shape>_<constraint>_ml}}
    - {from: "refined_errors[${first_fold},order=1,system=conventional_mce]"}
    - {from: "refined_errors[${first_fold},order=1,system=vector_mce_filters]"}
    - {from: "variant_errors[${first_fold}]"}
    - {from: "conventional_errors[${designs.digits}]", labels: {system: conventional_ml}}
    - {from: "filtered_errors[${designs.digits}]", labels: {system: <shape>_<constraint>_ml}}
    - {from: "refined_errors[${designs.digits},order=1,system=conventional_mce]"}
    - {from: "refined_errors[${designs.digits},order=1,system=vector_mce_filters]"}
    - {from: "variant_errors[${designs.digits}]"}
  all_speakers:
    - {from: "conventional_errors[split=folds,task=letters]", labels: {system: conventional_ml}}
    - {from: "filtered_errors[split=folds,task=letters,constraint=${constraint},shape=scalar]", labels: {system: scalar_ml}}
    - {from: "filtered_errors[split=folds,task=letters,constraint=${constraint},shape=vector]", labels: {system: vector_ml}}
    - {from: "filtered_errors[split=folds,task=letters,constraint=norm,shape=scalar]", labels: {system: scalar_norm_ml}}
    - {from: "filtered_errors[split=folds,task=letters,constraint=norm,shape=vector]", labels: {system: vector_norm_ml}}
    - {from: "refined_errors[split=folds,task=letters]"}
    - {from: "conventional_errors[split=folds,task=arabic]", labels: {system: conventional_ml}}
    - {from: "filtered_errors[split=folds,task=arabic,constraint=${constraint},shape=scalar]", labels: {system: scalar_ml}}
    - {from: "filtered_errors[split=folds,task=arabic,constraint=${constraint},shape=vector]", labels: {system: vector_ml}}
    - {from: "filtered_errors[split=folds,task=arabic,constraint=norm,shape=scalar]", labels: {system: scalar_norm_ml}}
    - {from: "filtered_errors[split=folds,task=arabic,constraint=norm,shape=vector]", labels: {system: vector_norm_ml}}
    - {from: "refined_errors[split=folds,task=arabic]"}
  gentle: [{from: "gentle_errors[split=folds,task=letters]"}, {from: "gentle_errors[split=folds,task=arabic]"}]
  trials:
    - from: trial_errors[${designs.letters}]
    - from: trial_errors[${designs.digits}]
    - from: trial_errors[${designs.arabic}]
  curves: [{from: "refined[${first_fold}].history"}]
  by_epoch: [{from: "epoch_errors[${first_fold}]"}]
  agreement: [{from: "agreement[${first_fold}]"}]
  taps: [{from: "taps[${first_fold}]"}]
