# @package _global_
# From the corpus to a speaker-adapted model, its refinements and its n-grams. Choose the groups
# `features` and `lm`, and the fragment /graph/speech.
corpora:
  main: {demo: demo_commands, open: librispeech, original: tidigits}

lm: {text: null, path: null, encoding: null, most_words: 30000}
espeak: null                                  # a voice such as en-us, for words without a pronunciation
speeds: [0.9, 1.1]                            # of further copies, for under two hours of speech
size: {states: null, gaussians: null, factor: 1}
search: {beam: 200, most_active: 5000, lattice_beam: 130}

graph:
  # The group `lm` sets these for the baseline.
  grammar: null
  tuned: null

  cepstra:
    inputs: {speech: speech}
  spelled:
    stage: lm.g2p.fill_lexicon
    inputs: {dataset: cepstra}
    params: {voice: "${espeak}"}
  varied:
    stage: features.speed_perturb.add_speeds
    inputs: {features: spelled, speech: speech}
    params: {speeds: "${speeds}", below_hours: 2}
  centred:
    stage: features.cmvn.subtract_mean
    inputs: {features: varied}
    params: {per: speaker}
  features:
    keep: false
    stage: features.deltas.add_deltas
    inputs: {features: centred}

  monophones:
    stage: initialization.monophones.train_monophones
    inputs: {features: features}
    params: {states: "${model.states}"}
  triphones:
    stage: training.triphones.train_triphones
    inputs: {model: monophones.model, features: features, alignment: monophones.alignment}
    params: {size: "${size}"}
  lda:
    stage: training.triphones.train_lda_mllt
    inputs: {model: triphones.model, features: centred, alignment: triphones.alignment}
    params: {size: "${size}"}
  projected:
    stage: features.splice.project
    inputs: {features: centred, projection: lda.projection}
  sat:
    stage: training.triphones.train_adaptively
    inputs: {model: lda.model, features: projected, alignment: lda.alignment}
    params: {size: "${size}"}

  adapted:
    keep: false
    stage: transform.fmllr.adapt_training
    inputs: {features: projected, transforms: sat.transforms}
  rivals:
    stage: refinement.denominator_lattices.find_rivals
    inputs: {model: sat.model, features: adapted, alignment: sat.alignment}
  mce:
    stage: refinement.gpd.train_gpd
    inputs: {model: sat.model, features: adapted, grammar: rivals, rate_scale: rivals.mean_frames}
    params: {rates: {means: 0.04}, epochs: 3, slope: 20, batch: 16, seed: "${seed}"}
  mmi:
    stage: refinement.mmi.train_mmi
    inputs: {model: sat.model, features: adapted, rivals: rivals}

  corpus_text:
    stage: corpora.named.librispeech.find_text
    source: auto
    inputs: {corpus: corpus}
    params: {root: "${data_root}", download: "${download}", unless: ["${lm.text}", "${lm.path}"]}
  ngrams:
    stage: graph.decoding_graph.choose_ngrams
    inputs: {features: spelled, corpus_text: corpus_text}
    params: "${lm}"
