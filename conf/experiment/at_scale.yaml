# @package _global_
defaults: [/graph/speech, {/lm: trigram}, /report/at_scale, _self_, {/features: mfcc}]

name: at_scale
corpora:
  main: {demo: demo_commands, open: librispeech, original: tidigits}
choose_by: {system: stack}

# The SAT system, as in triphone.yaml.
lm: {text: null, path: null, encoding: null, style: auto, ids: auto, parentheses: auto, max_words: 30000}
g2p_voice: null
speeds: [0.9, 1.1]
size: {states: null, gaussians: null, factor: 1}
mce_settings: {rates: {means: 0.04}, epochs: 3, slope: 20, batch: 16, seed: "${seed}"}
search: {beam: 190, max_active: 2000, lattice_beam: 130}

# The methods. Of each grid, the setting with the lowest dev WER is reported.
passes: {epochs: 8, variance_prior: 10}       # ML training on the SAT model's fixed alignment
grids:
  epochs: {epochs_2: 2, epochs_4: 4, epochs_8: 8, epochs_16: 16}
  rates: {slowest: {means: 0.013, filters: 0.003}, slow: {means: 0.04, filters: 0.01},
          middle: {means: 0.12, filters: 0.03}, fast: {means: 0.36, filters: 0.09}}
  powers: {power_2: 2, power_4: 4, power_8: 8}
  exponents: {global_slow: {tying: global, rate: 1.0e-4}, global_fast: {tying: global, rate: 1.0e-3},
              global_fastest: {tying: global, rate: 1.0e-2},
              unit_slow: {tying: unit, rate: 1.0e-5}, unit_fast: {tying: unit, rate: 1.0e-4},
              state_slow: {tying: state, rate: 1.0e-4}, state_fast: {tying: state, rate: 1.0e-3}}
combination_bases: {stack: [sat, kmeans, som], stack_deltas: [deltas, streams, ml_weights, exponents]}
# The claims rest on so many runs. Each has its own seed, and is tuned on its own part of the dev speakers.
runs: {demo: 1, open: 3, original: 3}

# Noise. Set B is unseen. In each turn a test speaker gets another noise and SNR, on one utterance in `subsample`.
noise_sets:
  demo: {A: [rumble, babble, traffic, wind], B: [clatter, pink, hum, white]}
  open: {A: [train, babble, cars, crowd], B: [restaurant, city, construction, tram-stop]}
  original: ${.open}
snrs: {test: [20, 15, 10, 5], train: [null, 20, 15, 10, 5]}
turns: {demo: [0], open: [0, 1, 2, 3], original: "${.open}"}
subsample: {demo: {dev: 1, test: 1}, open: {dev: 2, test: 16}, original: "${.open}"}
sessions: {demo: 1, open: 8, original: 1}             # per training speaker, each with its own noise
sldm: {regimes: 16, epochs: 20, max_frames: 400000, seed: "${seed}"}
noise_frames: {demo: 10, open: 30, original: 10}      # at each end of an utterance, for the noise estimate

graph:
  grammar: null                 # the group `lm` sets these two nodes, which only the baseline has
  tuned: null

  # Features
  cepstra: {inputs: {speech: speech}}
  front_end:
    recipe: triphones.prepare_features
    inputs: {cepstra: cepstra, speech: speech}
    params: {speeds: "${speeds}", g2p_voice: "${g2p_voice}"}
  in_noise:
    recipe: sat_in_noise.mix_noises
    inputs: {speech: speech}
    params: {noise_sets: "${noise_sets.${data.name}}", snrs: "${snrs}", turns: "${turns.${data.name}}",
             subsample: "${subsample.${data.name}}", sessions: "${sessions.${data.name}}",
             data_root: "${data_root}", download: "${download}", seed: "${seed}"}

  # Initialisation and ML training
  monophones: {stage: initialization.monophones.train_monophones, inputs: {features: features}, params: {states: "${model.states}"}}
  ml_training: {recipe: triphones.train_up_to_sat, inputs: {monophones: monophones, features: front_end}, params: {size: "${size}"}}
  noise_training:
    recipe: sat_in_noise.train_for_noise
    inputs: {speech: speech, noisy: in_noise, triphones: ml_training.triphone.trained}
    params: {sldm: "${sldm}", noise_frames: "${noise_frames.${data.name}}"}

  # Refinement: each paper's method, on LDA+MLLT features or on deltas
  refinement: {recipe: triphones.train_mce_and_mmi, inputs: {sat: ml_training.sat}, params: {mce: "${mce_settings}"}}
  on_lda:
    recipe: methods_on_sat.train_on_lda
    inputs: {sat: ml_training.sat, refined: refinement}
    params: {passes: "${passes}", grids: "${grids}", seed: "${seed}"}
  on_deltas:
    recipe: methods_on_sat.train_on_deltas
    inputs: {models: ml_training, features: front_end}
    params: {passes: "${passes}", grids: "${grids}", mce: "${mce_settings}", seed: "${seed}"}

  # Decoding
  language:
    recipe: triphones.prepare_language
    inputs: {corpus: corpus, features: front_end}
    params: {lm: "${lm}", search: "${search}", data_root: "${data_root}", download: "${download}"}
  decoding:
    recipe: methods_on_sat.decode_and_combine
    inputs: {lda: on_lda, deltas: on_deltas, language: language}
    params: {bases: "${combination_bases}", rates: "${grids.rates.middle}", variance_prior: "${passes.variance_prior}"}
  repeats:
    recipe: repeats_on_sat.repeat_systems
    inputs: {lda: on_lda, deltas: on_deltas, decoding: decoding}
    params: {grids: "${grids}", runs: "${runs.${data.name}}", seed: "${seed}"}
  noisy_decoding:
    recipe: sat_in_noise.decode_noisy_speech
    inputs: {noisy: in_noise, trained: noise_training, language: language}
    params: {acoustic_scales: [1, 0.5, 0.25], dependences: [0.1, 0.3], runs: "${runs.${data.name}}"}
  timing: {recipe: methods_on_sat.time_methods}
