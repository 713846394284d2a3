# @package _global_
defaults: [/graph/speech, /report/combined, _self_]

name: combined
corpora:
  main: {demo: demo_commands, open: an4, original: tidigits}
seeds: {demo: [0], open: [0, 1, 2], original: [0, 1, 2]}
# Tables use the corpus's own test set and the first seed. Claims on clean speech use this design.
claim_design: {demo: given, open: folds, original: given}
choose_by: {system: best}

sizes: {demo: 4, open: 16, original: 16}
model: {mixtures: "${sizes.${data.name}}"}
snr: 10
# These were chosen on speakers held out of AN4's training set.
likelihood: {epochs: 3, variance_prior: 10}
string_mce: {epochs: 3, competitors: 3, slope: 6, batch: 8}
gaussian_rates: {means: 15, variances: 3, weights: 15}

graph:
  repeats: {recipe: combined.repeat_with_seeds, params: {seeds: "${seeds.${data.name}}", seed: "${seed}"}}

  # Features: clean and noisy, with and without SLDM enhancement
  speech: {params: {dev_fraction: 0.15}}
  front_ends:
    recipe: combined.extract_features
    inputs: {speech: speech, seeds: repeats}
    params: {snr: "${snr}", seed: "${seed}"}

  # Initialisation
  initialization: {recipe: combined.start_flat, inputs: {features: front_ends}, params: {states: "${model.states}"}}

  # ML training: the baseline, SOM initialisation, and ML stream weights
  ml_training:
    recipe: combined.train_by_ml
    inputs: {flat: initialization, features: front_ends, seeds: repeats}
    params: {mixtures: "${model.mixtures}", passes: "${likelihood}"}

  # Refinement: GPD exponents, LVQ3, MCE and learned filters
  refinement:
    recipe: combined.train_discriminatively
    inputs: {ml: ml_training, features: front_ends, seeds: repeats}
    params: {mce: "${string_mce}", rates: "${gaussian_rates}", variance_prior: "${likelihood.variance_prior}"}

  # Decoding: clean speech with every system, and noisy speech with enhancement and the CMHMM
  decoding:
    recipe: combined.decode_clean_speech
    inputs: {systems: refinement, speech: speech, seeds: repeats}
    params: {claim_design: "${claim_design.${data.name}}"}
  noisy_decoding:
    recipe: combined.decode_noisy_speech
    inputs: {features: front_ends, seeds: repeats}
    params: {mce: "${string_mce}", rates: "${gaussian_rates}"}
