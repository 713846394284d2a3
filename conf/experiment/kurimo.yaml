# @package _global_
defaults: [/graph/speech, /report/kurimo, _self_]

name: kurimo
corpora:                        # the paper's own recordings were never published
  main: {demo: demo_finnish, open: grid}
  per_speaker: {open: arabic_phonemes}
optional_corpora: [per_speaker]
speakers: 30                    # of the corpus per_speaker, each of whom gets separate models
sample_rate: {demo: null, open: 16000, original: null}
speaker_folds: {demo: null, open: 3, original: null}
seeds: {demo: [0], open: [0, 1, 2], original: [0, 1, 2]}
repeat_axes: {seeds: [seed, draw]}
choose_by: {system: som+slvq3, task: main}

model: {states: 5, mixtures: "${codebooks.${data.name}.baseline}"}
feature_vectors:                # table III
  basic: {cepstra: 20}
  delta21: {cepstra: 10, delta_cepstra: 10}
  delta42: {cepstra: 20, delta_cepstra: 20, delta_energy: true}
  context80: {cepstra: 15, windows: [4, 2, 1, 2, 4]}
  context105: {cepstra: 20, windows: [4, 2, 1, 2, 4]}
codebooks:                      # Gaussians per phoneme
  demo: {small: 6, baseline: 24, large: 48}
  open: {small: 24, baseline: 70, large: 140}
  original: ${.open}
# One covariance for all codebooks (section 2.2), and k-means limited to the cost of a SOM.
# The last two only save time: see docs/methods/tied-codebooks.md.
codebook_init: {shared_covariance: true, equal_cost: true, quantized: true, selection_beam: 45}
trainer_settings:               # segmental k-means, segmental LVQ3, segmental GPD, and corrective LVQ2
  skm: {method: viterbi, epochs: 5}
  slvq3: {epochs: 5}
  sgpd: {rates: {means: 40, weights: 40}, slope: 0.005, per_frame: false, batch: 8, epochs: 5}
  lvq2: {rate: 0.04, epochs: 5}
rate_scales:                    # each fold's dev set chooses one of these multiples of the learning rates
  demo: {sgpd: [1], sgpd_verification: [1], lvq2: [1]}
  open: {sgpd: [0.6, 2, 6], sgpd_verification: [0.6, 2, 6], lvq2: [0.06, 0.35, 2, 7]}
  original: ${.open}
training_schemes:               # table II: an initialisation, a trainer, and the same or another after it
  km+skm: [km, skm, skm]
  som+skm: [som, skm, skm]
  km+sgpd: [km, sgpd, sgpd]
  som+slvq3: [som, slvq3, slvq3]
  km+skm+sgpd: [km, skm, sgpd]
  som+skm+sgpd: [som, skm, sgpd]
  som+slvq3+sgpd: [som, slvq3, sgpd]
  km+skm+lvq2: [km, skm, lvq2]
  som+skm+lvq2: [som, skm, lvq2]
  som+slvq3+lvq2: [som, slvq3, lvq2]

graph:
  # Features, and their segmentation into phonemes
  with_lexicon: {stage: corpora.corpus.require_lexicon, source: auto, inputs: {corpus: corpus}}
  speech: {inputs: {corpus: with_lexicon}, params: {rate: "${sample_rate.${data.name}}"}}
  raw_cepstra: {stage: features.mfcc.mfcc, inputs: {speech: speech}, params: {cepstra: 20, channels: 26, energy: log, window: 0.02, power: true}}
  cepstra: {stage: features.cmvn.cmvn, inputs: {features: raw_cepstra}}
  shortened: {stage: methods.codebooks.long_phonemes.merge_doubled_phonemes, inputs: {dataset: cepstra}, keep: false}
  in_folds: {recipe: tied_codebooks.split_main_corpus, inputs: {dataset: shortened}, params: {folds: "${speaker_folds.${data.name}}"}}
  segmented: {recipe: tied_codebooks.segment_phonemes, inputs: {cepstra: in_folds}, params: {states: "${model.states}"}}
  features:
    keep: false
    for_each: {vector: "${feature_vectors}"}
    stage: methods.codebooks.context.add_context
    inputs: {features: segmented.features}
    params: <vector.value>

  # Initialisation of the codebooks: by SOM, by k-means and in the other ways of table I
  initialization:
    recipe: tied_codebooks.initialize
    inputs: {phonemes: segmented, features: features}
    params: {settings: "${codebook_init}", sizes: "${codebooks.${data.name}}", seeds: "${seeds.${data.name}}", seed: "${seed}"}

  # ML training and refinement: the node `first` for epochs 1 to 5, and `second` for 6 to 10
  training:
    recipe: tied_codebooks.train_codebooks
    inputs: {features: features}
    params: {settings: "${trainer_settings}", rate_scales: "${rate_scales.${data.name}}", schemes: "${training_schemes}", seed: "${seed}"}

  # Decoding
  decoding: {recipe: tied_codebooks.decode_table_2, inputs: {models: second}, params: {saved: [km+skm, som+slvq3, som+slvq3+sgpd]}}

  # What the claims compare, the paper's other tables and figures, and our studies
  claims:
    recipe: tied_codebooks_studies.compare_for_claims
    inputs: {initializer: initialization, trainers: training}
    params: {mixtures: "${model.mixtures}"}
  first_run_studies:
    recipe: tied_codebooks_studies.study_first_run
    inputs: {initializer: initialization, trainers: training}
    params: {mixtures: "${model.mixtures}"}

  # The paper's test II, with a model for each speaker
  verification:
    recipe: tied_codebooks_by_speaker.verify
    inputs: {cepstra: shortened, initializer: initialization, trainers: training}
    params: {speakers: "${speakers}", vectors: "${feature_vectors}", sizes: "${codebooks.${data.name}}",
             rate_scales: "${rate_scales.${data.name}}"}
