# @package _global_
# The usual recipe: monophones, triphones, LDA+MLLT, SAT, and then MCE or MMI; and the n-gram LM.
# It needs the groups `features` and `lm`, and the fragment /graph/speech.
corpora:
  main: {demo: demo_commands, open: librispeech, original: tidigits}

lm: {text: null, path: null, encoding: null, style: auto, ids: auto, max_words: 30000}
g2p_voice: null     # an eSpeak voice such as en-us, to pronounce the words that the lexicon lacks
# Speed perturbation, for training sets under two hours. Each copy counts as a new speaker.
speeds: [0.9, 1.1]
# Tied states and Gaussians. By default both follow from the amount of speech, times `factor`.
size: {states: null, gaussians: null, factor: 1}
search: {beam: 190, max_active: 2000, lattice_beam: 130}

graph:
  # The group `lm` sets these two nodes, which only the baseline has.
  grammar: null
  tuned: null

  cepstra:
    inputs: {speech: speech}
  with_g2p:
    stage: lm.g2p.add_oov_pronunciations
    inputs: {dataset: cepstra}
    params: {voice: "${g2p_voice}"}
  perturbed:
    stage: features.speed_perturb.perturb_speed
    inputs: {features: with_g2p, speech: speech}
    params: {speeds: "${speeds}", below_hours: 2}
  cmn:
    keep: false
    stage: features.cmvn.cmvn
    inputs: {features: perturbed}
    params: {per: speaker}
  features:
    keep: false
    stage: features.deltas.add_deltas
    inputs: {features: cmn}

  monophones:
    stage: initialization.monophones.train_monophones
    inputs: {features: features}
    params: {states: "${model.states}"}
  triphones:
    stage: training.triphones.train_triphones
    inputs: {model: monophones.model, features: features, alignment: monophones.alignment}
    params: {size: "${size}"}
  lda:
    stage: training.lda_mllt.train_lda_mllt
    inputs: {model: triphones.model, features: cmn, alignment: triphones.alignment}
    params: {size: "${size}"}
  projected:
    keep: false
    stage: features.splice.project
    inputs: {features: cmn, projection: lda.projection}
  sat:
    stage: training.sat.train_sat
    inputs: {model: lda.model, features: projected, alignment: lda.alignment}
    params: {size: "${size}"}

  adapted:
    keep: false
    stage: transform.fmllr.apply_fmllr
    inputs: {features: projected, transforms: sat.transforms}
  den_lattices:
    stage: refinement.denominator_lattices.make_denominator_lattices
    inputs: {model: sat.model, features: adapted, alignment: sat.alignment}
  mce:
    stage: refinement.gpd.train_gpd
    inputs: {model: sat.model, features: adapted, denominator: den_lattices, rate_scale: den_lattices.mean_frames}
    params: {rates: {means: 0.04}, epochs: 3, slope: 20, batch: 16, seed: "${seed}"}
  mmi:
    stage: refinement.mmi.train_mmi
    inputs: {model: sat.model, features: adapted, denominator: den_lattices}

  corpus_text:
    stage: corpora.named.librispeech.find_text
    source: auto
    inputs: {corpus: corpus}
    params: {root: "${data_root}", download: "${download}", unless: ["${lm.text}", "${lm.path}"]}
  ngrams:
    stage: lm.estimate.load_or_estimate_lm
    inputs: {features: with_g2p, corpus_text: corpus_text}
    params: "${lm}"
