# @package _global_
defaults: [/graph/speech, {/lm: trigram}, /report/model_size, _self_, {/features: mfcc}]

name: model_size
corpora:
  main: {demo: demo_commands, open: librispeech, original: tidigits}

# A job is one point of the curves. Give either key a value of your own to replace its sweep.
full_sweep: {training_set: "quarter,perturbed_quarter,whole", size_factor: "0.1,0.25,0.5,1,2"}
hydra: {mode: MULTIRUN, sweeper: {params: "${full_sweep}"}}
size_factor: 1                  # times the SAT model's Gaussians, on the same tied states
training_set: whole
training_sets:                  # speed perturbation applies to less speech than `below_hours`; null is always
  quarter: {fraction: 0.25, below_hours: 0}
  perturbed_quarter: {fraction: 0.25, below_hours: null}
  whole: {fraction: 1, below_hours: 2}
  perturbed_whole: {fraction: 1, below_hours: null}
train_fraction: ${training_sets.${training_set}.fraction}

# The SAT system, as in triphone.yaml.
lm: {text: null, path: null, encoding: null, style: auto, ids: auto, parentheses: auto, max_words: 30000}
g2p_voice: null
speeds: [0.9, 1.1]
size: {states: null, gaussians: null, factor: 1}
search: {beam: 190, max_active: 2000, lattice_beam: 130}

# The methods. Of each grid, the setting with the lowest dev WER is tested.
mce_settings: {epochs: 3, slope: 20, batch: 16, seed: "${seed}"}
grids:
  rates: {slowest: {means: 0.0045, filters: 0.001}, slow: {means: 0.013, filters: 0.003},
          middle: {means: 0.04, filters: 0.01}, fast: {means: 0.12, filters: 0.03}}
  epochs: [1, 2, 4, 8]
runs: {demo: 1, open: 3, original: 3}     # each is tuned on its own part of the dev speakers

graph:
  grammar: null                 # the group `lm` sets these two nodes, which only the baseline has
  tuned: null

  # Features
  cepstra: {inputs: {speech: speech}}
  front_end:
    recipe: triphones.prepare_features
    inputs: {cepstra: cepstra, speech: speech}
    params: {speeds: "${speeds}", g2p_voice: "${g2p_voice}"}
  perturbed: {params: {below_hours: "${training_sets.${training_set}.below_hours}"}}

  # Initialisation and ML training: the systems ml and deltas_ml
  monophones: {stage: initialization.monophones.train_monophones, inputs: {features: features}, params: {states: "${model.states}"}}
  ml_training: {recipe: triphones.train_up_to_sat, inputs: {monophones: monophones, features: front_end}, params: {size: "${size}"}}
  resizing: {recipe: model_size.resize, inputs: {models: ml_training, features: front_end}, params: {factor: "${size_factor}"}}

  # Refinement: mce, mmi and lvq3 on LDA+MLLT features, and deltas_mce and filters_mce on deltas
  refinement:
    recipe: model_size.refine
    inputs: {resized: resizing}
    params: {mce: "${mce_settings}", rates: "${grids.rates}", epochs: "${grids.epochs}"}

  # Decoding
  language:
    recipe: triphones.prepare_language
    inputs: {corpus: corpus, features: front_end}
    params: {lm: "${lm}", search: "${search}", data_root: "${data_root}", download: "${download}"}
  decoding: {recipe: model_size.decode_systems, inputs: {refined: refinement, language: language}, params: {runs: "${runs.${data.name}}"}}
