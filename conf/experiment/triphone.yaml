# @package _global_
defaults:
  - /graph/speech
  - /lm: trigram
  - /report/triphone
  - _self_
  - /features: mfcc

name: triphone
corpora:
  main: {demo: demo_commands, open: librispeech, original: tidigits}
choose_by: {system: best}

lm: {text: null, path: null, encoding: null, style: auto, ids: auto, parentheses: auto, max_words: 30000}
g2p_voice: null     # an eSpeak voice such as en-us, to pronounce the words that the lexicon lacks
# Speed perturbation, for training sets under two hours. Each copy counts as a new speaker.
speeds: [0.9, 1.1]
# Tied states and Gaussians. By default both follow from the amount of speech, times `factor`.
size: {states: null, gaussians: null, factor: 1}
mce_settings: {rates: {means: 0.04}, epochs: 3, slope: 20, batch: 16, seed: "${seed}"}
search: {beam: 190, max_active: 2000, lattice_beam: 130}
# The claims rest on so many runs. Each has its own seed, and is tuned on its own part of the dev speakers.
runs: {demo: 1, open: 3, original: 3}

graph:
  # The group `lm` sets these two nodes, which only the baseline has.
  grammar: null
  tuned: null

  # Features: the nodes with_g2p, perturbed, cmn and features
  cepstra: {inputs: {speech: speech}}
  front_end:
    recipe: triphones.prepare_features
    inputs: {cepstra: cepstra, speech: speech}
    params: {speeds: "${speeds}", g2p_voice: "${g2p_voice}"}

  # Initialisation
  monophones:
    stage: initialization.monophones.train_monophones
    inputs: {features: features}
    params: {states: "${model.states}"}

  # ML training: triphones, lda and sat
  ml_training:
    recipe: triphones.train_up_to_sat
    inputs: {monophones: monophones, features: front_end}
    params: {size: "${size}"}

  # Refinement: den_lattices, mce and mmi
  refinement:
    recipe: triphones.train_mce_and_mmi
    inputs: {sat: ml_training.sat}
    params: {mce: "${mce_settings}"}

  # Decoding: ngrams; then for each system hclg, first_pass_lattices, recognizer and decoded
  language:
    recipe: triphones.prepare_language
    inputs: {corpus: corpus, features: front_end}
    params: {lm: "${lm}", search: "${search}", data_root: "${data_root}", download: "${download}"}
  decoding:
    recipe: triphones.decode_each_model
    inputs: {models: ml_training, refined: refinement, language: language}
    params: {runs: "${runs.${data.name}}", seed: "${seed}"}
