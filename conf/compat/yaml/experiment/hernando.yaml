# @package _global_
defaults:
  - /graph/speech
  - /graph/untuned_grammar
  - /graph/decoded_systems
  - /graph/studies/hernando
  - /report/hernando
  - _self_
  - /features: lpc

name: hernando
corpora:
  main: {demo: demo_digits, open: fsdd, original: tidigits_isolated}
  arabic: {open: arabic_digits}
optional_corpora: [arabic]

model: {states: 10, mixtures: 1}
epochs: 6
choose_by: {system: norm_constraint}

# The open corpora are cross-validated, so that each of their speakers is tested unseen.
corpus_split: {0: {use: {stage: corpora.splits.train_on_dev}}}
test_sets:
  demo: ${corpus_split}
  original: ${corpus_split}
  open:
    0: &fold {use: {stage: corpora.splits.hold_out_speakers, params: {fold: <fold>, folds: 6}}}
    1: *fold
    2: *fold
    3: *fold
    4: *fold
    5: *fold

graph:
  speech:
    params: {rate: 8000, dev_fraction: 0}
  cepstra:
    stage: features.lpc.lpc_cepstra
    inputs: {speech: speech}
  deltas:
    stage: features.deltas.add_deltas
    inputs: {features: cepstra}
    params: {orders: 1, window: 3}
  features:
    for_each: {fold: "${test_sets.${data.name}}"}
    use: <fold.use>
    inputs: {dataset: deltas}

  flat:
    stage: initialization.flat_start.flat_start
    inputs: {features: features}
    params: {units: words, states: "${model.states}", silence_states: 5}
  bootstrapped:
    stage: training.em.bootstrap_flat_start
    inputs: {model: flat, features: features}
  segmental:
    stage: training.em.train
    inputs: {model: bootstrapped, features: features}
    params: {method: viterbi, epochs: "${epochs}"}
  two_streams:
    stage: methods.streams.initialization.separate_streams
    inputs: {model: segmental, features: features}
  conventional:
    stage: training.mix_up.grow_mixtures
    inputs: {model: two_streams, features: features}
    params: {mixtures: "${model.mixtures}", epochs: "${epochs}"}

  # Every system gets the same number of EM passes. m and K are the paper's, so nothing is tuned.
  baseline:
    stage: training.em.train
    inputs: {model: conventional, features: features}
    params: {epochs: "${epochs}"}
  norm:
    for_each: {m: [1.5, 2, 3, 4], K: [1, 2, 4, 8]}
    stage: methods.streams.ml_weights.train_stream_weights
    inputs: {model: conventional, features: features}
    params: {constraint: norm, power: <m>, constant: <K>, epochs: "${epochs}"}
  exponential:
    for_each: {m: [2], K: [8, 12, 15, 20]}
    stage: methods.streams.ml_weights.train_stream_weights
    inputs: {model: conventional, features: features}
    params: {constraint: exponential, power: <m>, constant: <K>, epochs: "${epochs}"}
  reset:
    stage: methods.streams.ml_weights.reset_stream_weights
    inputs: {model: "norm[m=2,K=2]"}

  decoded:
    for_each:
      system: &systems
        baseline: {model: baseline}
        norm_constraint: {model: "norm[m=2,K=2]"}
        exponential_constraint: {model: "exponential[m=2,K=15]"}
        weights_reset: {model: reset}
  recognizer:
    for_each: {system: *systems}

outputs:
  errors: [{from: decoded}]
  history:
    - {from: baseline.history, labels: {system: baseline}}
    - {from: "norm[m=2,K=2].history", labels: {system: norm_constraint}}
    - {from: "exponential[m=2,K=15].history", labels: {system: exponential_constraint}}
  models: [{from: "recognizer[fold=0,task=main]"}]
