# @package _global_
defaults:
  - /graph/speech
  - /graph/sldm_enhancement
  - /graph/tuned_systems
  - /graph/studies/combined
  - /report/combined
  - _self_

name: combined
corpora:
  main: {demo: demo_commands, open: an4, original: tidigits}
choose_by: {system: best}

sizes: {demo: 4, open: 16, original: 16}
model: {mixtures: "${sizes.${data.name}}"}
snr: 10
seeds: {demo: [0], open: [0, 1, 2], original: [0, 1, 2]}
# Tables use the corpus's own test set and the first seed. Claims on clean speech use this design.
claim_design: {demo: given, open: folds, original: given}
first_run: design=given,seed=0

# Settings that several nodes share. They were chosen on speakers held out of AN4's training set.
likelihood: {epochs: 3, variance_prior: 10}
string_mce: {epochs: 3, competitors: 3, slope: 6, batch: 8, seed: &seed ["${seed}", <seed>]}
gaussian_rates: &rates {means: 15, variances: 3, weights: 15}

graph:
  speech:
    params: {dev_fraction: 0.15}
  noisy_speech:
    keep: false
    for_each: {noise: [babble, pink]}
    stage: corpora.noise.mixing.add_noise
    inputs: {speech: speech}
    params: {noise: <noise>, snr: "${snr}", splits: [dev, test], seed: "${seed}"}
  cepstra:
    for_each: {environment: {clean: {speech: speech}, noisy: {speech: noisy_speech}}}
    stage: features.mfcc.mfcc
    inputs: {speech: <environment.speech>}
    params: {power: true}
  static_sldm:
    for_each: &seeds {seed: "${seeds.${data.name}}"}
    inputs: {features: "cepstra[environment=clean]"}
    params: {epochs: 10, seed: *seed}
  cmn:
    keep: false
    for_each: {front_end: {plain: {statics: cepstra}, sldm: {statics: enhanced}}}
    stage: features.cmvn.cmvn
    inputs: {features: <front_end.statics>}
    params: {per: speaker}
  statics:  # small units make the log densities positive, as ML stream weights need
    keep: false
    stage: features.cmvn.rescale
    inputs: {features: cmn}
    params: {factor: 0.01}
  folds:
    for_each: {fold: [0, 1, 2]}
    stage: corpora.splits.hold_out_speakers
    inputs: {dataset: statics}
    params: {fold: <fold>, folds: 3, dev_fraction: 0.15}
  deltas:
    keep: false
    for_each: &designs {design: {given: {statics: statics}, folds: {statics: folds}}}
    stage: features.deltas.add_deltas
    inputs: {features: <design.statics>}
  windows:
    keep: false
    for_each: *designs
    stage: methods.filters.windows.stack_windows
    inputs: {features: <design.statics>}
    params: {orders: 2}

  bigram:
    stage: graph.grammar.make_grammar
    inputs: {features: &plain "deltas[environment=clean,front_end=plain]"}
    params: {language_model: bigram, lm_scale: 10}
  unigram:  # for discriminative training: the bigram would leave too few competing hypotheses
    stage: graph.grammar.make_grammar
    inputs: {features: *plain}
    params: {language_model: unigram, insertion_penalty: -10, lm_scale: 8}

  # The baseline, for each front end. The higher variance floor is a candidate only in noise.
  flat:
    for_each: {floor: {low: 0.01, high: 0.2}}
    stage: initialization.flat_start.flat_start
    inputs: {features: "deltas[environment=clean]"}
    params: {states: "${model.states}", silence_states: 1, variance_floor: <floor.value>}
  grown:
    stage: training.mix_up.grow_mixtures
    inputs: {model: flat, features: "deltas[environment=clean]"}
    use: {params: "${likelihood}"}
    params: {mixtures: "${model.mixtures}", silence_mixtures: 32}
  trained:
    stage: training.em.train
    inputs: {model: grown, features: "deltas[environment=clean]"}
    params: ${likelihood}

  # Each method, alone and on top of the methods before it.
  segmentation:
    stage: initialization.segmentation.segment
    inputs: {model: "grown[front_end=plain,floor=low]", features: *plain}
  som_start:
    for_each: *seeds
    stage: methods.codebooks.som.init_som
    inputs: {model: "grown[front_end=plain,floor=low]", features: *plain, segmentation: segmentation}
    params: {mixtures: "${model.mixtures}", silence_mixtures: 32, seed: *seed}
  som:
    stage: training.em.train
    inputs: {model: som_start, features: *plain}
    use: {params: "${likelihood}"}
    params: {epochs: 6}
  separated:
    for_each: {start: {baseline: {model: "trained[front_end=plain,floor=low]"}, som: {model: som}}}
    stage: methods.streams.initialization.separate_streams
    inputs: {model: <start.model>, features: *plain}
  reestimated:
    stage: training.em.train
    inputs: {model: separated, features: *plain}
    params: ${likelihood}
  streams:
    stage: training.em.train
    inputs: {model: reestimated, features: *plain}
    params: {epochs: 2}
  ml_weights:
    stage: methods.streams.ml_weights.train_stream_weights
    inputs: {model: reestimated, features: *plain}
    params: {power: 4, constant: 3, epochs: 2}
  gpd_weights:
    for_each:
      <<: *seeds
      combination:
        alone: {model: "streams[start=baseline]", tying: global, rate: 1}
        all: {model: "ml_weights[start=som]", tying: state, rate: 0.1}
    stage: methods.streams.exponents.train_exponents
    inputs: {model: <combination.model>, features: *plain, denominator: unigram}
    params: {tying: <combination.tying>, rate: <combination.rate>, epochs: 1, seed: *seed}
  lvq3:
    for_each:
      combination:
        alone: {model: "trained[front_end=plain,floor=low]"}
        som: {model: som}
        all: {model: "gpd_weights[combination=all]"}
    stage: methods.codebooks.segmental_lvq.train_segmental_lvq3
    inputs: {model: <combination.model>, features: *plain, denominator: unigram}
    params: {epochs: 2, variance_prior: "${likelihood.variance_prior}"}
  mce:
    for_each:
      <<: *seeds
      combination: {alone: {model: "trained[front_end=plain,floor=low]"}, som: {model: "lvq3[combination=som]"}}
    stage: refinement.gpd.train_gpd
    inputs: {model: <combination.model>, features: *plain, denominator: unigram}
    use: {params: "${string_mce}"}
    params: {rates: "${gaussian_rates}"}
  with_filters:
    for_each:
      start: {baseline: {model: "trained[front_end=plain,floor=low]"}, all: {model: "lvq3[combination=all]"}}
    stage: methods.filters.training.add_filters
    inputs: {model: <start.model>, features: &windows "windows[environment=clean,front_end=plain]"}
  filters:
    for_each:
      <<: *seeds
      combination:
        alone: {start: baseline, rates: {filters: 1}}
        mce: {start: baseline, rates: &joint {<<: *rates, filters: 1}}
        all: {start: all, rates: *joint}
    stage: refinement.gpd.train_gpd
    inputs: {model: "with_filters[start=<combination.start>]", features: *windows, denominator: unigram}
    use: {params: "${string_mce}"}
    params: {rates: <combination.rates>}

  # Every system tunes its own insertion penalty and LM scale on the dev set.
  grammar:
    for_each:
      <<: *seeds
      system: &systems
        baseline: {model: "trained[front_end=plain,floor=low]", features: *plain}
        som: {model: som, features: *plain}
        lvq3: {model: "lvq3[combination=alone]", features: *plain}
        streams: {model: "streams[start=baseline]", features: *plain}
        ml_weights: {model: "ml_weights[start=baseline]", features: *plain}
        gpd_weights: {model: "gpd_weights[combination=alone]", features: *plain}
        filters: {model: "filters[combination=alone]", features: *windows}
        mce: {model: "mce[combination=alone]", features: *plain}
        filters+mce: {model: "filters[combination=mce]", features: *windows}
        som+lvq3+mce: {model: "mce[combination=som]", features: *plain}
        all: {model: "filters[combination=all]", features: *windows}
    inputs: {grammar: bigram}
    params: {penalties: [0, -10, -25], scales: [7, 10, 14], widen: true}
  recognizer:
    for_each: {system: *systems}
  decoded:
    for_each: {system: *systems, split: [dev, test]}
    stage: decoding.decode.decode
    inputs: {model: recognizer, features: <system.features>}
    params: {split: <split>}
  best:
    stage: decoding.selection.select_on_dev
    gather:
      dev: {from: "decoded[split=dev]", over: [system]}
      test: {from: "decoded[split=test]", over: [system]}
      candidates: {from: recognizer, over: [system]}
    params: {role: best}
  passes:
    stage: decoding.cost.training_passes
    inputs: {recognizer: recognizer}
  times:
    stage: decoding.cost.time_recognizers
    inputs: {speech: speech}
    gather: {recognizers: {from: recognizer, over: [system]}}
    params: {utterances: 15, repeats: 5}

outputs:
  errors:
    - {from: "decoded[split=test,${first_run}]"}
    - {from: "best[${first_run}].errors", labels: {system: best}}
    - {from: "noisy_decoded[${first_run}]"}
    - {from: "cmhmm_decoded[${first_run}]", labels: {system: <system>+cmhmm}}
  all_speakers:
    - {from: "decoded[split=test,design=${claim_design.${data.name}}]"}
    - {from: "best[design=${claim_design.${data.name}}].errors", labels: {system: best}}
  in_noise:
    - {from: "noisy_decoded[design=given,system=baseline]"}
    - {from: "noisy_decoded[design=given,system=sldm]"}
    - {from: "cmhmm_decoded[design=given,system=sldm]", labels: {system: sldm+cmhmm}}
  dev: [{from: "decoded[split=dev,${first_run}]"}]
  history: [{from: "recognizer[${first_run}].model.history"}]
  passes: [{from: "passes[${first_run}]"}]
  times: [{from: "times[${first_run}]"}]
  models: [{from: "recognizer[${first_run}]"}, {from: "best[${first_run}].recognizer", labels: {system: best}}]
