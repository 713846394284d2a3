# @package _global_
defaults:
  - /graph/speech
  - /graph/untuned_grammar
  - /report/chengalvarayan
  - _self_
  - /features: mfcc

name: chengalvarayan
corpora:
  letters: {demo: demo_letters, open: an4, original: ti46}
  digits: {open: fsdd}
  arabic: {open: arabic_two_takes}
optional_corpora: [arabic]
letters_split: {demo: given, open: folds, original: given}    # in table 1: the corpus's split, or folds of speakers
repeat_axes: {seeds: [seed, order]}
choose_by: {system: vector_mce_filters, task: letters}

model: {states: 3, mixtures: 1}
window: {back: 2, forward: 2}
constraint: norm_nearest  # of table 1's ML filters. `norm` is another root of the paper's constraint, and `anchored` is ours
ml_epochs: 5
mce: {epochs: 5, competitors: 1, slope: 1, batch: 8}
learning_rates: {demo: [0.5, 1], open: [0.1, 0.3, 0.9, 2.7], original: "${.open}"}
token_orders: {demo: [1, 2], open: [1, 2, 3], original: [1, 2, 3]}      # MCE is repeated with each order
gentle_rate: 0.1          # of a single MCE pass, for a diagnostic

graph:
  # Features of isolated words: with deltas, and as windows of frames for the filters
  isolated: {recipe: learned_filters.cut_words, inputs: {speech: speech}}
  cepstra: {inputs: {speech: isolated}}
  front_end: {recipe: learned_filters.add_dynamic_features, inputs: {cepstra: cepstra}, params: {window: "${window}"}}
  grammar: {inputs: {features: front_end.deltas}}

  # Initialisation
  flat:
    stage: initialization.flat_start.flat_start
    inputs: {features: front_end.deltas}
    params: {units: words, states: "${model.states}", silence_states: 0, self_loop_prob: 0.5}
  start:
    stage: training.mix_up.grow_mixtures
    inputs: {model: flat, features: front_end.deltas}
    params: {mixtures: "${model.mixtures}", epochs: 5, transitions: false}

  # ML training, with deltas and with scalar, vector or matrix filters
  ml_training:
    recipe: learned_filters.train_by_ml
    inputs: {model: start, features: front_end}
    params: {constraint: "${constraint}", epochs: "${ml_epochs}"}

  # Refinement by MCE
  refinement:
    recipe: learned_filters.train_by_mce
    inputs: {ml: ml_training, features: front_end}
    params: {settings: "${mce}", rates: "${learning_rates.${data.name}}", orders: "${token_orders.${data.name}}", seed: "${seed}"}

  # Decoding of table 1: conventional, scalar and vector, each with _ml and _mce, and vector_mce_filters
  decoding:
    recipe: learned_filters.decode_table_1
    inputs: {ml: ml_training, mce: refinement, features: front_end}
    params: {letters_split: "${letters_split.${data.name}}"}

  # What the claims compare, and our studies
  variant_studies:
    recipe: learned_filters.study_variants
    inputs: {ml: ml_training, mce: refinement, features: front_end}
    params: {letters_split: "${letters_split.${data.name}}"}
  training_studies:
    recipe: learned_filters.study_training
    inputs: {ml: ml_training, mce: refinement, features: front_end}
    params: {letters_split: "${letters_split.${data.name}}", gentle_rate: "${gentle_rate}"}
