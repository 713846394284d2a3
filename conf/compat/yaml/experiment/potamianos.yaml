# @package _global_
defaults:
  - /graph/speech
  - /graph/repeats
  - /graph/aligner
  - /graph/decoded_systems
  - /graph/tuned_systems
  - /graph/studies/potamianos
  - /report/potamianos
  - _self_

name: potamianos
corpora:
  main: {demo: demo_talking_face, open: grid}   # the AT&T bimodal database was never distributed
dev_folds: first
repeat_axes: {seeds: [seed, order]}
choose_by: {system: two_stream_gpd}

model: {states: 8, mixtures: 4}
silence_mixtures: 32
mouth_finder: tracking          # or threshold, the paper's
hmm_training: clean             # or noise: the HMMs are trained again for each condition
# The paper's are {split: train, rate: 10, epochs: 2}. Its other settings are the stage's defaults.
exponents: {split: dev, rate: 2, epochs: 15, seed: &seed ["${seed}", <seed>]}

conditions:
  clean: {snr: null}
  speech_24dB: {snr: 24}
  speech_18dB: {snr: 18}
  speech_12dB: {snr: 12}
  speech_6dB: {snr: 6}
  speech_0dB: {snr: 0}
training_condition: {clean: clean, noise: <condition>}
training_data: "[part=from_train,condition=${training_condition.${hmm_training}}]"
exponent_data: "joined[part=from_${exponents.split}]"
aligned_features: &clean "audio[part=from_train,condition=clean]"
penalties: [0, -15, -30, -50, -80, -120, -200, -300]

cross_validation: {dev_fraction: 0.15}

corpus_departure:
  demo: Unless another is named, the corpus is synthetic letter strings with a drawn face
  open: Unless another is named, the corpus is speaker 1 of GRID, with 51 words in six-word sentences and the whole head at 25 frames a second
  original: The corpus is the user's

graph:
  with_video:
    stage: corpora.media.video.require_video
    source: auto
    inputs: {corpus: corpus}

  # The audio front end. Each part is computed only for the conditions that need it.
  speech:
    inputs: {corpus: with_video}
    params: {rate: 16000}
  folds: {keep: false, inputs: {dataset: speech}}
  noisy:
    keep: false
    for_each:
      part: {from_train: {splits: [train, dev, test]}, from_dev: {splits: [dev, test]}}
      condition: ${conditions}
    stage: corpora.noise.mixing.add_noise
    inputs: {speech: folds}
    params: {noise: speech, snr: <condition.snr>, splits: <part.splits>, seed: "${seed}"}
  cepstra:
    stage: features.mfcc.mfcc
    inputs: {speech: noisy}
    params: {window: 0.02, channels: 26, low: 100}
  cmn:
    keep: false
    stage: features.cmvn.cmvn
    inputs: {features: cepstra}
  audio:
    keep: false
    stage: features.deltas.add_deltas
    inputs: {features: cmn}

  # The visual front end.
  mouths:
    stage: methods.visual.mouths.find_mouths
    inputs: {corpus: with_video}
    params: {finders: [tracking, threshold]}
  wavelets:
    for_each: {finder: [tracking, threshold]}
    stage: methods.visual.wavelets.wavelet_features
    inputs: {mouths: mouths, audio: "cepstra[part=from_train,condition=clean]"}
    params: {finder: <finder>}
  visual:
    stage: features.deltas.add_deltas
    inputs: {features: wavelets}
    params: {window: 4}
  joined:
    keep: false
    stage: methods.visual.wavelets.join_streams
    inputs: {audio: audio, visual: "visual[finder=${mouth_finder}]"}

  # Every model is initialised from one alignment of the clean audio, so that their states correspond.
  flat: {params: {units: words, silence_states: 1}}
  aligner_init: {for_each: {seed: "${seeds.${data.name}}"}, params: {seed: *seed}}
  aligner: {params: {method: viterbi, epochs: 6}}
  alignment:
    stage: initialization.segmentation.segment
    inputs: {model: aligner, features: *clean}

  # The single-stream models, by segmental k-means.
  clustered:
    for_each: &single_streams
      condition: ${conditions}
      stream:
        audio: {features: "audio${training_data}"}
        concatenated: {features: "joined${training_data}"}
        tracking: {features: "visual[finder=tracking]"}
        threshold: {features: "visual[finder=threshold]"}
    stage: initialization.kmeans.init_kmeans
    inputs: {model: aligner, features: <stream.features>, segmentation: alignment}
    params: {mixtures: "${model.mixtures}", silence_mixtures: "${silence_mixtures}", seed: *seed}
  single:
    for_each: *single_streams
    stage: training.em.train
    inputs: {model: clustered, features: <stream.features>}
    params: {method: viterbi, epochs: 4, variance_prior: 10}

  # The two-stream models.
  fused:
    stage: methods.streams.initialization.fuse_models
    inputs:
      first: "single[stream=audio]"
      second: "single[stream=${mouth_finder}]"
      features: "joined[part=from_dev]"
  balanced:
    stage: methods.streams.exponents.balance_exponents
    inputs: {model: fused, features: "${exponent_data}"}
    params: {split: "${exponents.split}"}
  loop:
    stage: graph.grammar.make_grammar
    inputs: {features: *clean}
    params: {kind: loop}
  first_grammar:
    stage: decoding.tuning.tune
    inputs: {model: balanced, features: "joined[part=from_dev]", grammar: loop}
    params: {penalties: "${penalties}", widen: true}
  gpd:
    stage: methods.streams.exponent_curves.trace_exponents
    inputs: {model: balanced, features: "${exponent_data}", denominator: first_grammar}
    params: {settings: "${exponents}"}

  # Every system has its own insertion penalty in every condition, tuned on the dev set.
  grammar:
    for_each: &systems
      system:
        audio: {model: "single[stream=audio]", features: "audio[part=from_dev]"}
        visual: {model: "single[stream=${mouth_finder}]", features: "visual[finder=${mouth_finder}]"}
        concatenated: {model: "single[stream=concatenated]", features: &both "joined[part=from_dev]"}
        two_stream_initial: {model: balanced, features: *both}
        two_stream_gpd: {model: gpd.model, features: *both}
    params: {penalties: "${penalties}", widen: true}
  decoded:
    for_each: *systems
    inputs: {features: <system.features>}
  recognizer:
    for_each: *systems

outputs:
  errors: [{from: decoded}]
  history:
    - {from: "single[stream=audio,condition=clean,fold=0,seed=0].history", labels: {system: audio}}
    - {from: "single[stream=${mouth_finder},condition=clean,fold=0,seed=0].history", labels: {system: visual}}
    - {from: "single[stream=concatenated,condition=clean,fold=0,seed=0].history", labels: {system: concatenated}}
    - {from: "gpd[condition=clean,fold=0,seed=0].model.history", labels: {system: two_stream_gpd}}
  models: [{from: "recognizer[condition=clean,fold=0,seed=0]"}]
