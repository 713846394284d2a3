# @package _global_
defaults:
  - /graph/speech
  - /graph/untuned_grammar
  - /graph/decoded_systems
  - _self_
  # The options come last, since some of them rewire the nodes below.
  - /features: mfcc
  - /init: flat
  - /trainer: baum_welch
  - /lm: loop
  - /refine: none
  - /report: baseline

name: baseline
corpora:
  main: {demo: demo_digits, open: fsdd, original: tidigits}

graph:
  centred:
    stage: features.normalization.subtract_mean
    inputs: {features: cepstra}
    params: {per: auto}
  features:
    stage: features.dynamics.add_deltas
    inputs: {features: centred}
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
  decoded: {inputs: {model: final, grammar: tuned}}
  recognizer: {inputs: {model: final, grammar: tuned}}

outputs:
  errors: [{from: decoded, labels: {system: baseline}}]
  history: [{from: final.history, labels: {system: baseline}}]
  models: [{from: recognizer, labels: {system: baseline}}]
