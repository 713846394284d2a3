# @package _global_
name: baseline
corpora:
  main: {demo: demo_digits, open: fsdd, original: tidigits}

graph:
  speech:
    stage: corpora.media.speech.load_speech
    inputs: {corpus: corpus}
  cepstra:
    stage: features.mfcc.mfcc
    inputs: {speech: speech}
  centred:
    stage: features.normalization.subtract_mean
    inputs: {features: cepstra}
    params: {per: auto}
  features:
    stage: features.dynamics.add_deltas
    inputs: {features: centred}
  initial:
    stage: initialization.flat_start.flat_start
    inputs: {features: features}
    params: {states: "${model.states}", silence_states: 1}
  trained:
    stage: training.mixtures.grow_mixtures
    inputs: {model: initial, features: features}
    params: {mixtures: "${model.mixtures}", epochs: 3}
  grammar:
    stage: language.grammar.make_grammar
    inputs: {features: features}
    params: {language_model: none}
  tuned:
    stage: decoding.tuning.tune_grammar
    inputs: {model: trained, features: features, grammar: grammar}
    params: {penalties: [0, -20, -40, -60, -90]}
  # Once the penalty is chosen, the dev set can go back into training.
  with_dev:
    stage: corpora.splits.train_on_dev
    inputs: {dataset: features}
  final:
    stage: training.reestimation.train
    inputs: {model: trained, features: with_dev}
    params: {epochs: 3}
  decoded:
    stage: decoding.decode.decode
    inputs: {model: final, features: features, grammar: tuned}
  recognizer:
    stage: decoding.recognizer.make_recognizer
    inputs: {model: final, grammar: tuned}

outputs:
  errors: [{from: decoded, labels: {system: baseline}}]
  history: [{from: final.history, labels: {system: baseline}}]
  models: [{from: recognizer, labels: {system: baseline}}]

report:
  title: Baseline recogniser
  summary: >-
    MFCCs with two derivatives, and diagonal mixtures grown from a flat start by Baum-Welch. The
    units are phones if the corpus has a lexicon, and words otherwise. Connected speech is decoded
    with a word loop whose penalty is chosen on the dev set.
