# @package _global_
name: baseline
corpora:
  main: {demo: demo_digits, open: fsdd, original: tidigits}
graph:
  speech:
    stage: corpora.speech.load_speech
    inputs: {corpus: corpus}
  cepstra:
    stage: features.mfcc.mfcc
    inputs: {speech: speech}
  features:
    stage: features.dynamics.add_deltas
    inputs: {features: cepstra}
  initial:
    stage: initialization.flat_start.flat_start
    inputs: {features: features}
    params: {states: "${model.states}"}
  trained:
    stage: training.mixtures.grow_mixtures
    inputs: {model: initial, features: features}
    params: {mixtures: "${model.mixtures}"}
  grammar:
    stage: decoding.grammar.make_grammar
    inputs: {features: features}
  tuned:
    stage: decoding.tuning.tune_grammar
    inputs: {model: trained, features: features, grammar: grammar}
  decoded:
    stage: decoding.decode.decode
    inputs: {model: trained, features: features, grammar: tuned}
  recognizer:
    stage: decoding.recognizer.make_recognizer
    inputs: {model: trained, grammar: tuned}
outputs:
  errors: [{from: decoded, labels: {system: baseline}}]
  history: [{from: trained.history, labels: {system: baseline}}]
  models: [{from: recognizer, labels: {system: baseline}}]
report:
  title: Baseline recogniser
