# @package _global_
defaults:
  - /graph/speech
  - /graph/untuned_grammar
  - /graph/decoded_systems
  - /report/baseline
  - _self_
  # The options come last, since they change the nodes below.
  - /features: mfcc
  - /init: flat
  - /trainer: baum_welch
  - /lm: loop
  - /refine: none

name: baseline
corpora:
  main: {demo: demo_digits, open: fsdd, original: tidigits}

lm: {order: null, text: null, path: null, encoding: null, style: auto, ids: auto, parentheses: auto}

graph:
  cepstra:
    stage: features.mfcc.mfcc
    inputs: {speech: speech}
  cmn:
    stage: features.cmvn.cmvn
    inputs: {features: cepstra}
    params: {per: auto}
  features:
    stage: features.deltas.add_deltas
    inputs: {features: cmn}
  initial:
    stage: initialization.flat_start.flat_start
    inputs: {features: features}
    params: {states: "${model.states}", silence_states: 1}
  trained:
    stage: training.mix_up.grow_mixtures
    inputs: {model: initial, features: features}
    params: {mixtures: "${model.mixtures}", epochs: 3}
  grammar: {params: {language_model: none}}       # the rest is in graph/untuned_grammar.yaml
  decoding_grammar:             # `grammar` itself, or HCLG if the LM needs the beam search
    stage: graph.decoding_graph.make_hclg_if_needed
    inputs: {model: trained, features: features, grammar: grammar}
    params:
      order: ${lm.order}
      text: ${lm.text}
      path: ${lm.path}
      encoding: ${lm.encoding}
      style: ${lm.style}
      ids: ${lm.ids}
      parentheses: ${lm.parentheses}
  tuned:
    stage: decoding.tuning.tune
    inputs: {model: trained, features: features, grammar: decoding_grammar}
    params: {penalties: [0, -20, -40, -60, -90]}
  # Once the insertion penalty is tuned, the dev set can go back into training.
  with_dev:
    stage: corpora.splits.train_on_dev
    inputs: {dataset: features}
  final:
    stage: training.em.train
    inputs: {model: trained, features: with_dev}
    params: {epochs: 3}
  # graph/decoded_systems.yaml gives these two their stages.
  decoded: {inputs: {model: final, grammar: tuned}}
  recognizer: {inputs: {model: final, grammar: tuned}}

outputs:
  errors: [{from: decoded, labels: {system: baseline}}]
  history: [{from: final.history, labels: {system: baseline}}]
  models: [{from: recognizer, labels: {system: baseline}}]
