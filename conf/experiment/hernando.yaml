# @package _global_
defaults: [/graph/speech, /graph/untuned_grammar, /graph/decoded_systems, /report/hernando, _self_, {/features: lpc}]

name: hernando
corpora:
  main: {demo: demo_digits, open: indonesian_digits_25, original: tidigits_isolated}
  single: {open: indonesian_single_digits}
  fsdd: {open: fsdd}
  arabic: {open: arabic_digits}
optional_corpora: [main, single, fsdd, arabic]
choose_by: {system: norm_constraint, task: main}
dev_folds: first

model: {states: 10, mixtures: 1}
epochs: 6
streams: [static, dynamic]
# The open corpora are cross-validated, so that each of their speakers is tested unseen.
speaker_folds: {demo: null, open: 6, original: null}
# By role: the seconds of pause kept at each end, the share of dev, and what segmental k-means starts from.
designs:
  main: {pause: 0.25, dev_fraction: 0.2, start: even}
  single: {pause: 0.25, dev_fraction: 0, start: even}
  fsdd: {pause: null, dev_fraction: 0, start: flat}
  arabic: {pause: null, dev_fraction: 0, start: flat}
system_models:
  baseline: {model: baseline}
  norm_constraint: {model: "norm[m=2,K=2]"}
  exponential_constraint: {model: "exponential[m=2,K=15]"}
  weights_reset: {model: reset}

graph:
  # Features
  speech: {params: {rate: 8000, dev_fraction: 0}}
  shortened: {recipe: stream_weights.shorten_pauses, inputs: {speech: speech}, params: {designs: "${designs}"}}
  cepstra: {inputs: {speech: shortened}}
  deltas: {stage: features.deltas.add_deltas, inputs: {features: cepstra}, params: {orders: 1, window: 3}}
  in_folds:
    recipe: stream_weights.split_speakers
    inputs: {dataset: deltas}
    params: {folds: "${speaker_folds.${data.name}}", designs: "${designs}"}

  # Initialisation
  flat:
    stage: initialization.flat_start.flat_start
    inputs: {features: features}
    params: {units: words, states: "${model.states}", silence_states: 5}
  bootstrapped: {stage: training.em.bootstrap_flat_start, inputs: {model: flat, features: features}}
  start: {recipe: stream_weights.choose_starts, inputs: {features: features}, params: {designs: "${designs}"}}
  segmental:
    stage: training.em.train
    inputs: {model: start, features: features}
    params: {method: viterbi, epochs: "${epochs}"}
  two_streams: {stage: methods.streams.initialization.separate_streams, inputs: {model: segmental, features: features}}

  # ML training
  conventional:
    stage: training.mix_up.grow_mixtures
    inputs: {model: two_streams, features: features}
    params: {mixtures: "${model.mixtures}", epochs: "${epochs}"}
  baseline: {stage: training.em.train, inputs: {model: conventional, features: features}, params: {epochs: "${epochs}"}}

  # Refinement: as many EM passes as the baseline's, with stream weights. m and K are the paper's.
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
  reset: {stage: methods.streams.ml_weights.reset_stream_weights, inputs: {model: "norm[m=2,K=2]"}}

  # Decoding. Strings need an insertion penalty. graph/decoded_systems.yaml gives the last two their stages.
  tuned:
    for_each: {system: "${system_models}"}
    stage: decoding.tuning.tune
    inputs: {model: <system.model>, features: features, grammar: grammar}
    params: {widen: true}
  decoded: {for_each: {system: "${system_models}"}, inputs: {grammar: tuned}}
  recognizer: {for_each: {system: "${system_models}"}, inputs: {grammar: tuned}}

  # Figure 1 and our studies
  weight_studies:
    recipe: stream_weights.study_weights
    inputs: {baseline: baseline, norm: "norm[m=2,K=2]", exponential: "exponential[m=2,K=15]"}
    params: {streams: "${streams}"}
  change_studies:
    recipe: stream_weights.study_changes
    inputs: {deltas: deltas}
    params: {folds: "${speaker_folds.${data.name}}", designs: "${designs}", epochs: "${epochs}", streams: "${streams}"}

outputs:
  errors: [{from: decoded}]
  history:
    - {from: baseline.history, labels: {system: baseline}}
    - {from: "norm[m=2,K=2].history", labels: {system: norm_constraint}}
    - {from: "exponential[m=2,K=15].history", labels: {system: exponential_constraint}}
  models: [{from: "recognizer[fold=0,task=main]"}]
