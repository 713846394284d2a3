# @package _global_
defaults: [/graph/speech, /report/potamianos, _self_]

name: potamianos
corpora:
  main: {demo: demo_talking_face, open: grid}   # the AT&T bimodal database was never distributed
corpus_departure:
  demo: Unless another is named, the corpus is synthetic letter strings with a drawn face
  open: Unless another is named, the corpus is speaker 1 of GRID, with 51 words in six-word sentences and the whole head at 25 frames a second
  original: The corpus is the user's
speaker_folds: {demo: null, open: 3, original: null}
seeds: {demo: [0], open: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9], original: "${.open}"}
dev_folds: first
repeat_axes: {seeds: [seed, order]}
choose_by: {system: two_stream_gpd}

model: {states: 8, mixtures: 4}
silence_mixtures: 32
mouth_finder: tracking          # or threshold, the paper's
hmm_training: clean             # or noise: the HMMs are trained again for each condition
# GPD on the exponents. The paper has {split: train, rate: 10, epochs: 2}, and else the stage's defaults.
exponents: {split: dev, rate: 2, epochs: 15}
penalties: [0, -15, -30, -50, -80, -120, -200, -300]
conditions:
  clean: {snr: null}
  speech_24dB: {snr: 24}
  speech_18dB: {snr: 18}
  speech_12dB: {snr: 12}
  speech_6dB: {snr: 6}
  speech_0dB: {snr: 0}
three_conditions: [clean, speech_12dB, speech_0dB]      # those of the studies

graph:
  # Features: MFCCs of the noisy audio, and wavelets of the mouth
  with_video: {stage: corpora.media.video.require_video, source: auto, inputs: {corpus: corpus}}
  speech: {inputs: {corpus: with_video}, params: {rate: 16000}}
  in_folds:
    recipe: folds.cross_validate
    inputs: {dataset: speech}
    params: {folds: "${speaker_folds.${data.name}}", dev_fraction: 0.15}
  front_end:
    recipe: stream_exponents.extract_streams
    inputs: {speech: in_folds, video: with_video}
    params: {conditions: "${conditions}", finder: "${mouth_finder}", seed: "${seed}"}

  # Initialisation: one alignment of the clean audio
  initialization:
    recipe: stream_exponents.align_clean_audio
    inputs: {streams: front_end}
    params: {states: "${model.states}", seeds: "${seeds.${data.name}}", seed: "${seed}"}

  # ML training of the single-stream models
  ml_training:
    recipe: stream_exponents.train_single_streams
    inputs: {streams: front_end, alignment: initialization}
    params: {hmm_training: "${hmm_training}", mixtures: "${model.mixtures}", silence_mixtures: "${silence_mixtures}", seed: "${seed}"}

  # Refinement: two streams, whose exponents GPD trains
  refinement:
    recipe: stream_exponents.train_two_streams
    inputs: {streams: front_end, single: ml_training}
    params: {settings: "${exponents}", penalties: "${penalties}", seed: "${seed}"}

  # Decoding, in every condition: audio, visual, concatenated, two_stream_initial and two_stream_gpd
  decoding: {recipe: stream_exponents.decode_systems, inputs: {streams: front_end, single: ml_training, exponents: refinement}}

  # The paper's convergence figure, and our studies
  convergence_studies:
    recipe: stream_exponents.study_convergence
    inputs: {streams: front_end, exponents: refinement}
    params: {conditions: "${three_conditions}", seed: "${seed}"}
  variant_studies:
    recipe: stream_exponents.study_variants
    inputs: {streams: front_end, exponents: refinement}
    params: {conditions: "${three_conditions}"}
  finder_study:
    recipe: stream_exponents.study_papers_finder
    inputs: {streams: front_end, exponents: refinement}
    params: {hmm_training: "${hmm_training}"}
