# @package _global_
defaults:
  - /graph/repeats
  - /graph/sldm_enhancement
  - /graph/studies/windmann
  - /report/windmann
  - _self_

name: windmann
corpora:
  main: {demo: demo_strings, open: fsdd_large_test, original: aurora2}
  arabic: {open: arabic_digits}
optional_corpora: [arabic]
cross_validation: {dev_fraction: 0.15}
model: {states: 16, mixtures: 3}
dev_folds: first
choose_by: {system: sldm+cmhmm, set: A}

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
subsample: {demo: {dev: 1, test: 1}, open: {dev: 3, test: 8}, original: "${.demo}"}
dev_snrs: {demo: [10], open: [15, 5], original: [10]}
floors: {demo: [0.01, 0.3], open: [0.01, 0.3, 0.6, 1, 3], original: "${.open}"}
regimes: 16
widen: true                     # extend each grid of penalties and scales until its best is not on an edge
acoustic_scales: {demo: [1, 0.3, 0.1], open: [1, 0.5, 0.25, 0.1], original: "${.open}"}
penalty_steps: {demo: [], open: [-30, 30], original: "${.open}"}
# Frames at each end for the noise estimate. Concatenated strings have at least 23 without speech.
noise_frames: {demo: 10, open: 20, original: 10}

graph:
  # The task: clean training speech, dev speech in set A's noises, and test speech in all of them.
  recorded:
    stage: corpora.media.speech.load_speech
    inputs: {corpus: corpus}
    params: {rate: 8000, dev_fraction: 0.15}
  trimmed:                      # the Arabic recordings last a second, and FSDD's are trimmed already
    keep: false
    for_each: {task: {main: {level: null}, arabic: {level: 0.35}}}
    stage: initialization.cutting.trim_pauses
    inputs: {speech: recorded}
    params: {level: <task.level>}
  folds: {keep: false, inputs: {dataset: trimmed}}
  corpus_split:
    keep: false
    for_each: {fold: "${corpus_split}"}
    use: <fold.use>
    inputs: {dataset: trimmed}
  strings:                      # FSDD has too few speakers to train on if some are held out
    keep: false
    for_each: {task: {main: {words: corpus_split}, arabic: {words: folds}}}
    stage: corpora.synthetic.strings.concatenate_words
    inputs: {speech: <task.words>}
    params: {max_words: 7, seed: "${seed}"}
  noise_files:
    for_each: {role: "${noises}"}
    stage: corpora.noise.noises.find_noises
    source: true
    params: {path: "${data_root}/noise", names: [<role.noise>], download: "${download}"}
  noise_signals:
    stage: corpora.noise.noises.load_noises
    inputs: {files: noise_files}
  training_speech:
    keep: false
    stage: corpora.splits.keep_splits
    inputs: {dataset: strings}
    params: {splits: [train]}
  dev_mixes:
    keep: false
    for_each:
      role:
        subway: ${noises.subway}
        babble: ${noises.babble}
        car: ${noises.car}
        exhibition: ${noises.exhibition}
      snr: ${dev_snrs.${data.name}}
    stage: corpora.noise.mixing.add_noise
    inputs: {speech: strings, noises: noise_signals}
    params: {noise: <role.noise>, snr: <snr>, splits: [dev], level: active, seed: "${seed}",
             subsample: "${subsample.${data.name}.dev}"}
  dev_speech:
    keep: false
    stage: corpora.media.selection.pool_conditions
    gather: {conditions: {from: dev_mixes, over: [role, snr]}}

  # Three front ends: ETSI's, the paper's change to it, and that with enhancement.
  cepstra:
    for_each:
      part: {train: {speech: training_speech}, dev: {speech: dev_speech}}
      analysis: {standard: {energy: log, power: false}, modified: {energy: c0, power: true}}
    stage: features.etsi.etsi
    inputs: {speech: <part.speech>}
    params: {energy: <analysis.energy>, power: <analysis.power>}
  static_sldm:
    for_each: &seeds {seed: "${seeds.${data.name}}"}
    inputs: {features: "cepstra[part=train,analysis=modified]"}
    params: {regimes: "${regimes}", epochs: 20, seed: &seed ["${seed}", <seed>]}
  enhanced:
    inputs: {features: "cepstra[analysis=modified]"}
    params: {noise_frames: "${noise_frames.${data.name}}"}
  features:
    keep: false
    for_each:
      front_end:
        standard: {statics: "cepstra[analysis=standard]"}
        modified: {statics: "cepstra[analysis=modified]"}
        enhanced: {statics: enhanced}
    stage: features.deltas.add_deltas
    inputs: {features: <front_end.statics>}

  # HMMs of clean speech, with the variance floor and the insertion penalty tuned on dev.
  initial:
    for_each: {floor: "${floors.${data.name}}"}
    stage: initialization.flat_start.flat_start
    inputs: {features: "features[part=train]"}
    params: {units: words, states: "${model.states}", variance_floor: <floor>}
  trained:
    stage: training.mix_up.grow_mixtures
    inputs: {model: initial, features: "features[part=train]"}
    params: {mixtures: "${model.mixtures}", silence_mixtures: 6}
  bigram:
    stage: graph.grammar.make_grammar
    inputs: {features: "features[part=train,front_end=modified]"}
    params: {kind: loop, language_model: bigram}
  grammar:
    stage: decoding.tuning.tune
    inputs: {model: trained, features: "features[part=dev]", grammar: bigram}
    params: {penalties: [30, 0, -20, -40, -70, -100, -140, -190, -250, -320], scales: [10], widen: "${widen}"}
  candidates:
    stage: decoding.recognizer.make_recognizer
    inputs: {model: trained, grammar: grammar}
  best_hmm:
    stage: decoding.selection.select_on_dev
    gather: {candidates: {from: candidates, over: [floor]}}
    inputs: {features: "features[part=dev]"}

  # The enhancer goes in front of that same HMM, as in the paper.
  enhancer_hmm:
    for_each:
      hmm:
        tuned: {model: "best_hmm[front_end=modified].model"}
        usual: {model: "trained[front_end=modified,floor=0.01]"}
    stage: decoding.front_ends.with_front_end
    inputs: {model: <hmm.model>, features: &enhanced_dev "features[part=dev,front_end=enhanced]"}
  enhancer_grammar:
    use: {stage: "${graph.grammar.stage}", params: "${graph.grammar.params}"}
    inputs: {model: enhancer_hmm, features: *enhanced_dev, grammar: bigram}
  enhancer_recognizer:
    stage: decoding.recognizer.make_recognizer
    inputs: {model: enhancer_hmm, grammar: enhancer_grammar}

  # The CMHMM keeps that HMM too, and predicts its mixture weights by a model of clean speech.
  full_sldm:
    for_each: *seeds
    inputs: {features: &clean "features[part=train,front_end=modified]"}
    params: {regimes: "${regimes}", epochs: 20, seed: *seed}
  regime_weights:
    stage: methods.cmhmm.training.estimate_regime_posteriors
    inputs:
      model: &tuned "enhancer_hmm[hmm=tuned]"
      features: *clean
      dynamics: full_sldm
  table:
    stage: methods.cmhmm.training.count_mixture_transitions
    inputs: {model: *tuned, features: *clean}
  cmhmm:
    for_each:
      form:
        predicted: &as_published
          weight_model: regime_weights
          scales: ${acoustic_scales.${data.name}}
          dependences: null
          steps: ${penalty_steps.${data.name}}
          widen: ${widen}
        table: {<<: *as_published, weight_model: table}
        forgetful: {weight_model: regime_weights, scales: "${acoustic_scales.${data.name}}", dependences: [0], steps: [], widen: false}
        decoupled: {weight_model: regime_weights, scales: [1], dependences: [0.03, 0.1, 0.3, 1], steps: [], widen: false}
        decoupled_table: {weight_model: table, scales: [1], dependences: [0.03, 0.1, 0.3, 1], steps: [], widen: false}
    stage: methods.cmhmm.tuning.tune_cmhmm
    inputs:
      model: *tuned
      features: *enhanced_dev
      grammar: enhancer_grammar[hmm=tuned]
      weight_model: <form.weight_model>
    params: {acoustic_scales: <form.scales>, dependences: <form.dependences>, penalty_steps: <form.steps>,
             widen: <form.widen>}
  usual_regime_weights:
    stage: methods.cmhmm.training.estimate_regime_posteriors
    inputs: {model: &usual "enhancer_hmm[hmm=usual]", features: *clean, dynamics: full_sldm}
  usual_cmhmm:
    for_each: {form: {predicted: *as_published}}
    use: {stage: "${graph.cmhmm.stage}", params: "${graph.cmhmm.params}"}
    inputs: {model: *usual, features: *enhanced_dev, grammar: "enhancer_grammar[hmm=usual]", weight_model: usual_regime_weights}

  systems:
    for_each:
      seed: ${seeds.${data.name}}
      system:
        hmm_standard: {recognizer: "candidates[front_end=standard,floor=0.01]"}
        hmm_usual_floor: {recognizer: "candidates[front_end=modified,floor=0.01]"}
        hmm: {recognizer: "best_hmm[front_end=modified]"}
        sldm+hmm: {recognizer: "enhancer_recognizer[hmm=tuned]"}
        sldm+cmhmm: {recognizer: "cmhmm[form=predicted].recognizer"}
        sldm+cmhmm_table: {recognizer: "cmhmm[form=table].recognizer"}
        sldm+hmm_usual_floor: {recognizer: "enhancer_recognizer[hmm=usual]"}
        sldm+cmhmm_usual_floor: {recognizer: "usual_cmhmm[form=predicted].recognizer"}
    stage: copy.copy            # only gives each recogniser its name
    inputs: {x: <system.recognizer>}
  in_noise:
    for_each: {role: "${noises}", snr: {all: "${snrs}"}}
    stage: decoding.noise.decode_in_noise
    inputs: {speech: strings, noises: noise_signals}
    gather: {recognizers: {from: systems, over: [system]}}
    params: {noise: <role.noise>, snr: <snr.value>, level: active, seed: "${seed}",
             subsample: "${subsample.${data.name}.test}"}
  in_quiet:
    stage: decoding.noise.decode_in_noise
    inputs: {speech: strings}
    gather: {recognizers: {from: systems, over: [system]}}

outputs:
  errors: [{from: in_noise, labels: {set: <role.set>, snr: null}}, {from: "in_quiet[seed=0]"}]
  history:
    - {from: "candidates[front_end=standard,floor=0.01,fold=0].model.history", labels: {system: hmm_standard}}
    - {from: "best_hmm[front_end=modified,fold=0].model.history", labels: {system: hmm}}
  models: [{from: "systems[task=main,fold=0,seed=0]"}]
