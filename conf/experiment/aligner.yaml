# @package _global_
defaults:
  - /report/aligner
  - _self_
  - /features: mfcc

name: aligner
corpora:
  main: {demo: demo_commands, open: librispeech}
choose_by: {system: aligner}

train_on: [train]   # the corpus's sets to learn from; a corpus without splits is all `train`
sample_rate: null   # by default the corpus's lowest
g2p_voice: null     # an eSpeak voice such as en-us, to pronounce the words that the lexicon lacks
speeds: [0.9, 1.1]  # speed perturbation, for training sets under two hours
# Tied states and Gaussians. By default both follow from the speech, of which `max_hours` count.
size: {states: null, gaussians: null, factor: 1, max_hours: 4}
timing: {window: 0.015, shift: 0.005}   # the frames of the fine monophones, in seconds
start_from: null    # a model file to adapt to the corpus, in place of training
prior_frames: 20    # how many frames of the corpus count as much as that model's mean
reference:          # word and phone times to measure the aligner against
  corpus: null      # timit_sample, or a folder of recordings with their TextGrids
  splits: [dev, test]
  word_tier: null
  phone_tier: null
  phone_map: null

graph:
  training_set:
    stage: corpora.splits.select_training_set
    source: auto
    inputs: {corpus: corpus}
    params: {splits: "${train_on}"}
  speech:
    stage: corpora.media.speech.load_speech
    inputs: {corpus: training_set}
    params: {rate: "${sample_rate}", dev_fraction: 0, test_fraction: 0}

  # The SAT model, which finds the words: as in experiment=triphone
  cepstra: {inputs: {speech: speech}}
  front_end:
    recipe: triphones.prepare_features
    inputs: {cepstra: cepstra, speech: speech}
    params: {speeds: "${speeds}", g2p_voice: "${g2p_voice}"}
  monophones:
    stage: initialization.monophones.train_monophones
    inputs: {features: features}
    params: {states: "${model.states}"}
  ml_training:
    recipe: triphones.train_up_to_sat
    inputs: {monophones: monophones, features: front_end}
    params: {size: "${size}"}

  # The timing models, which place the boundaries: those monophones, and finer ones
  timing_models:
    recipe: forced_aligner.train_timing_models
    inputs: {speech: speech, monophones: monophones}
    params:
      {window: "${timing.window}", shift: "${timing.shift}", states: "${model.states}",
       g2p_voice: "${g2p_voice}"}
  trained:
    stage: alignment.aligner_model.make_aligner
    inputs: {model: sat.model, si_model: sat.si_model, features: with_g2p, timing: timing_models}

  # Or adaptation of a given model
  given:
    stage: hmmlab.pipeline.jobs.tools.given_model.load_given_model
    source: true
    params: {path: "${start_from}"}
  adapted:
    stage: alignment.adaptation.adapt_aligner
    inputs: {recognizer: given, speech: speech}
    params: {prior_frames: "${prior_frames}", voice: "${g2p_voice}"}

  aligner:
    recipe: forced_aligner.keep_and_measure
    inputs: {trained: trained, given: given, adapted: adapted}
    params:
      {start_from: "${start_from}", reference: "${reference}", g2p_voice: "${g2p_voice}",
       data_root: "${data_root}", download: "${download}"}
