# @package _global_
defaults:
  - /graph/speech
  - /graph/untuned_grammar
  - /graph/studies/chengalvarayan
  - /report/chengalvarayan
  - _self_
  - /features: mfcc

name: chengalvarayan
corpora:
  letters: {demo: demo_letters, open: an4, original: ti46}
  digits: {open: fsdd}
  arabic: {open: arabic_two_takes}
optional_corpora: [arabic]
letters_split: {demo: given, open: folds, original: given}    # the design of table 1
model: {states: 3, mixtures: 1}
repeat_axes: {seeds: [seed, order]}
choose_by: {system: vector_mce_filters, task: letters}

window: {back: 2, forward: 2}
constraint: anchored      # of Table 1's ML filters; `norm` is the paper's own
ml_epochs: 5
mce: {epochs: 5, competitors: 1, slope: 1, batch: 8}
learning_rates: {demo: [0.5, 1], open: [0.1, 0.3, 0.9, 2.7], original: "${.open}"}
token_orders: {demo: [1, 2], open: [1, 2, 3], original: [1, 2, 3]}

mce_systems:
  conventional_mce:
    family: conventional
    from: conventional_ml
    view: deltas
    kinds: [means, variances]
  scalar_mce:
    family: scalar
    from: "filtered_ml[shape=scalar,constraint=${constraint}]"
    view: windows
    kinds: [means, variances, filters]
  vector_mce:
    family: vector
    from: "filtered_ml[shape=vector,constraint=${constraint}]"
    view: windows
    kinds: [means, variances]
  vector_mce_filters:
    family: starred
    from: "filtered_ml[shape=vector,constraint=${constraint}]"
    view: windows
    kinds: [means, variances, filters]

graph:
  # Isolated words, in their given split or in folds of speakers
  words:
    keep: false
    stage: initialization.cutting.isolate_words
    inputs: {speech: speech}
    params:
      prefer: [a, b, c, d, e, f, g, h, i, j, k, l, m, "n", o, p, q, r, s, t, u, v, w, x, "y", z]
  trimmed:                      # the models have no silence, and the Arabic recordings last a second
    keep: false
    for_each: {task: {letters: {level: null}, digits: {level: null}, arabic: {level: 0.35}}}
    stage: initialization.cutting.trim_pauses
    inputs: {speech: words}
    params: {level: <task.level>}
  cepstra:
    stage: features.mfcc.mfcc
    inputs: {speech: trimmed}
  given:
    for_each:
      task: {letters: {takes: null}, digits: {takes: 10}}
    stage: corpora.splits.hold_out_repetitions
    inputs: {dataset: cepstra}
    params: {repetitions: <task.takes>}
  folds:
    keep: false
    for_each: {fold: [0, 1, 2]}
    stage: corpora.splits.hold_out_speakers
    inputs: {dataset: cepstra}
    params: {fold: <fold>, folds: 3, dev_fraction: 0.1}
  features:
    keep: false
    for_each:
      split: [given, folds]
      view:
        deltas: {stage: features.deltas.add_deltas, params: {orders: 1}}
        windows: {stage: methods.filters.windows.stack_windows, params: "${window}"}
    stage: <view.stage>
    inputs: {features: <split>}
    params: <view.params>
  grammar:
    inputs: {features: "features[view=deltas]"}

  # Maximum likelihood: every system gets the same EM passes from the same initial model
  flat:
    stage: initialization.flat_start.flat_start
    inputs: {features: "features[view=deltas]"}
    params: {units: words, states: "${model.states}", silence_states: 0, self_loop_prob: 0.5}
  start:
    stage: training.mix_up.grow_mixtures
    inputs: {model: flat, features: "features[view=deltas]"}
    params: {mixtures: "${model.mixtures}", epochs: 5, transitions: false}
  conventional_ml:
    stage: training.em.train
    inputs: {model: start, features: "features[view=deltas]"}
    params: {epochs: "${ml_epochs}", transitions: false}
  delta_filters:
    for_each:
      shape: {scalar: {prior: 0}, vector: {prior: 0}, matrix: {prior: 100}}
    stage: methods.filters.training.add_filters
    inputs: {model: start, features: "features[view=windows]"}
    params: {shape: <shape>}
  filtered_ml:
    for_each: {constraint: [norm, anchored]}
    stage: methods.filters.training.train_filters
    inputs: {model: delta_filters, features: "features[view=windows]"}
    params: {constraint: <constraint>, prior: <shape.prior>, epochs: "${ml_epochs}", transitions: false}

  # MCE: each system's learning rate is tuned on dev, then used with new orders of the utterances
  rates:
    for_each: {system: "${mce_systems}", rate: "${learning_rates.${data.name}}"}
    stage: refinement.rates.equal_rates
    params: {kinds: <system.kinds>, rate: <rate>}
  trial:
    for_each: {system: "${mce_systems}", split: [given, folds]}
    stage: refinement.gpd.train_gpd
    inputs: {model: <system.from>, features: "features[view=<system.view>]", denominator: grammar, rates: rates}
    use: {params: "${mce}"}
    params: {seed: ["${seed}", 0]}
  trial_errors:
    stage: decoding.decode.decode
    inputs: {model: trial, features: "features[view=<system.view>]", grammar: grammar}
    params: {split: dev}
  chosen_rates:
    stage: refinement.rates.bagged_rates
    gather:
      rates: {from: rates, over: [rate]}
      errors: {from: trial_errors, over: [rate]}
  refined:
    for_each: {system: "${mce_systems}", order: "${token_orders.${data.name}}"}
    stage: refinement.gpd.train_gpd
    inputs: {model: <system.from>, features: "features[view=<system.view>]", denominator: grammar, rates: chosen_rates}
    use: {params: "${mce}"}
    params: {seed: ["${seed}", <order>], keep_checkpoints: true}

  # Tests
  conventional_errors:
    stage: decoding.decode.decode
    inputs: {model: conventional_ml, features: "features[view=deltas]", grammar: grammar}
  filtered_errors:
    stage: decoding.decode.decode
    inputs: {model: filtered_ml, features: "features[view=windows]", grammar: grammar}
  refined_errors:
    stage: decoding.decode.decode
    inputs: {model: refined, features: "features[view=<system.view>]", grammar: grammar}
  recognizer:
    stage: decoding.recognizer.make_recognizer
    inputs: {model: "refined[order=1]", grammar: grammar}

# Table 1, for each task in its own design.
designs:
  letters: task=letters,split=${letters_split.${data.name}}
  digits: task=digits,split=given
  arabic: task=arabic,split=folds
outputs:
  errors:
    - from: conventional_errors[${designs.letters}]
      labels: &conventional {system: conventional_ml, family: conventional, training: ml}
    - from: filtered_errors[${designs.letters},constraint=${constraint},shape=scalar]
      labels: &ml {system: <shape>_ml, family: <shape>, training: ml}
    - {from: "filtered_errors[${designs.letters},constraint=${constraint},shape=vector]", labels: *ml}
    - {from: "refined_errors[${designs.letters}]", labels: &mce {family: <system.family>, training: mce}}
    - {from: "conventional_errors[${designs.digits}]", labels: *conventional}
    - {from: "filtered_errors[${designs.digits},constraint=${constraint},shape=scalar]", labels: *ml}
    - {from: "filtered_errors[${designs.digits},constraint=${constraint},shape=vector]", labels: *ml}
    - {from: "refined_errors[${designs.digits}]", labels: *mce}
    - {from: "conventional_errors[${designs.arabic}]", labels: *conventional}
    - {from: "filtered_errors[${designs.arabic},constraint=${constraint},shape=scalar]", labels: *ml}
    - {from: "filtered_errors[${designs.arabic},constraint=${constraint},shape=vector]", labels: *ml}
    - {from: "refined_errors[${designs.arabic}]", labels: *mce}
  history: [{from: "refined[${designs.letters},fold=0,order=1].history"}]
  models: [{from: "recognizer[${designs.letters},fold=0]"}]
