# @package _global_
defaults: [/report/windmann, _self_]

name: windmann
corpora:
  main: {demo: demo_strings, open: indonesian_digits_25, original: aurora2}
  fsdd: {open: fsdd_large_test}
  arabic: {open: arabic_digits}
optional_corpora: [main, fsdd, arabic]
speaker_folds: {demo: null, open: 3, original: null}
seeds: {demo: [0], open: [0, 1, 2], original: [0, 1, 2]}
dev_folds: first
choose_by: {system: sldm+cmhmm, set: A, task: main}

model: {states: 16, mixtures: 3}
# To be like AURORA2's, strings keep at most so many seconds of pause at each end, and go through the G.712 filter.
pause: {demo: 0.25, open: 0.25, original: null}
telephone_filter: {demo: true, open: true, original: false}
# Each of AURORA2's noises, and its substitute.
noise_substitutes:
  demo:
    subway: {set: A, noise: rumble}
    babble: {set: A, noise: babble}
    car: {set: A, noise: traffic}
    exhibition: {set: A, noise: wind}
    restaurant: {set: B, noise: clatter}
    street: {set: B, noise: pink}
    airport: {set: B, noise: hum}
    station: {set: B, noise: white}
  open:
    subway: {set: A, noise: train}
    babble: {set: A, noise: babble}
    car: {set: A, noise: cars}
    exhibition: {set: A, noise: crowd}
    restaurant: {set: B, noise: restaurant}
    street: {set: B, noise: city}
    airport: {set: B, noise: construction}
    station: {set: B, noise: tram-stop}
  original: ${noise_substitutes.open}
noises: ${noise_substitutes.${data.name}}
snrs: [20, 15, 10, 5, 0]
# As in AURORA2, a condition has only a part of the utterances: one in `subsample`.
subsample: {demo: {dev: 1, test: 1}, open: {dev: 3, test: 4}, original: "${.demo}"}
dev_snrs: {demo: [10], open: [15, 5], original: [10]}
floors: {demo: [0.01, 0.3], open: [0.01, 0.3, 0.6, 1, 3], original: "${.open}"}
regimes: 16
widen: true                     # extend each grid of penalties and scales until its best is not on an edge
acoustic_scales: {demo: [1, 0.3, 0.1], open: [1, 0.5, 0.25, 0.1], original: "${.open}"}
penalty_steps: {demo: [], open: [-30, 30], original: "${.open}"}
noise_frames: {demo: 10, open: 10, original: 10}      # at each end of a string, for the noise estimate

graph:
  # Features of digit strings: ETSI's, the paper's change to it, and that with SLDM enhancement
  recorded: {stage: corpora.media.speech.load_speech, inputs: {corpus: corpus}, params: {rate: 8000, dev_fraction: 0.15}}
  connected:
    recipe: switching_dynamics.make_strings
    inputs: {words: recorded}
    params: {folds: "${speaker_folds.${data.name}}", seed: "${seed}", pause: "${pause.${data.name}}",
             telephone: "${telephone_filter.${data.name}}"}
  noisy_task:
    recipe: switching_dynamics.add_noises
    inputs: {strings: connected}
    params: {noises: "${noises}", dev_snrs: "${dev_snrs.${data.name}}", subsample: "${subsample.${data.name}.dev}",
             data_root: "${data_root}", download: "${download}", seed: "${seed}"}
  front_ends:
    recipe: switching_dynamics.add_front_ends
    inputs: {task: noisy_task}
    params: {regimes: "${regimes}", noise_frames: "${noise_frames.${data.name}}", seeds: "${seeds.${data.name}}", seed: "${seed}"}

  # Initialisation
  initialization: {recipe: switching_dynamics.start_flat, inputs: {features: front_ends},
                   params: {states: "${model.states}", floors: "${floors.${data.name}}"}}

  # ML training on clean speech
  ml_training:
    recipe: switching_dynamics.train_hmms
    inputs: {initial: initialization, features: front_ends}
    params: {mixtures: "${model.mixtures}", widen: "${widen}"}

  # Refinement: the continuous mixture HMM
  refinement:
    recipe: switching_dynamics.train_cmhmms
    inputs: {features: front_ends}
    params: {acoustic_scales: "${acoustic_scales.${data.name}}", penalty_steps: "${penalty_steps.${data.name}}", widen: "${widen}"}

  # Decoding in noise: hmm_standard (ETSI's front end), hmm (the paper's), sldm+hmm, sldm+cmhmm and
  # sldm+cmhmm_table. The systems that end in _usual_floor keep a variance floor of 0.01.
  decoding:
    recipe: switching_dynamics.decode_systems
    inputs: {task: noisy_task, hmms: ml_training, cmhmms: refinement}
    params: {snrs: "${snrs}", subsample: "${subsample.${data.name}.test}"}

  # The systems' costs, and our studies
  cost_studies: {recipe: switching_dynamics_studies.study_costs, inputs: {task: noisy_task, systems: decoding}}
  setting_studies: {recipe: switching_dynamics_studies.study_settings, inputs: {features: front_ends}}
  protocol_study:
    recipe: switching_dynamics_studies.study_protocol
    inputs: {task: noisy_task}
    params: {telephone: "${telephone_filter.${data.name}}", snrs: [20, 10, 0]}
  examples: {recipe: switching_dynamics_studies.show_example, inputs: {task: noisy_task, features: front_ends}}
