# @package _global_
name: combined
corpora:
  main: {demo: demo_commands, open: an4, original: tidigits}

sizes: {demo: 4, open: 16, original: 16}
model: {mixtures: "${sizes.${data.name}}"}
snr: 10

# Settings that several nodes share. They were chosen on speakers held out of AN4's training set.
likelihood: {epochs: 3, variance_prior: 10}
string_mce: {epochs: 3, rivals: 3, slope: 6, batch: 8, seed: "${seed}"}
gaussian_rates: &rates {means: 15, variances: 3, weights: 15}

graph:
  speech:
    stage: corpora.media.speech.load_speech
    inputs: {corpus: corpus}
    params: {dev_fraction: 0.15}
  noisy_speech:
    for_each: {noise: [babble, pink]}
    stage: corpora.noise.mixing.add_noise
    inputs: {speech: speech}
    params: {noise: <noise>, snr: "${snr}", splits: [dev, test], seed: "${seed}"}
  cepstra:
    for_each: {sound: {clean: {speech: speech}, noisy: {speech: noisy_speech}}}
    stage: features.mfcc.mfcc
    inputs: {speech: <sound.speech>}
    params: {power: true}
  static_dynamics:
    stage: training.switching_dynamics.train_dynamics
    inputs: {features: "cepstra[sound=clean]"}
    params: {epochs: 10, seed: "${seed}"}
  enhanced:
    stage: features.enhancement.enhance
    inputs: {features: cepstra, dynamics: static_dynamics}
  centred:
    for_each: {front_end: {plain: {statics: cepstra}, sldm: {statics: enhanced}}}
    stage: features.normalization.subtract_mean
    inputs: {features: <front_end.statics>}
    params: {per: speaker}
  statics:  # small units make the log densities positive, as ML stream weights need
    stage: features.normalization.rescale
    inputs: {features: centred}
    params: {factor: 0.01}
  deltas:
    stage: features.dynamics.add_deltas
    inputs: {features: statics}
  windows:
    stage: features.windows.stack_windows
    inputs: {features: statics}
    params: {orders: 2}

  bigram:
    stage: language.grammar.make_grammar
    inputs: {features: &plain "deltas[sound=clean,front_end=plain]"}
    params: {language_model: bigram, scale: 10}
  unigram:  # the bigram knows the training transcripts too well to leave rivals to learn from
    stage: language.grammar.make_grammar
    inputs: {features: *plain}
    params: {language_model: unigram, penalty: -10, scale: 8}

  # The baseline, for each front end. The higher variance floor is a candidate only in noise.
  flat:
    for_each: {floor: {low: 0.01, high: 0.2}}
    stage: initialization.flat_start.flat_start
    inputs: {features: "deltas[sound=clean]"}
    params: {states: "${model.states}", silence_states: 1, variance_floor: <floor.value>}
  grown:
    stage: training.mixtures.grow_mixtures
    inputs: {model: flat, features: "deltas[sound=clean]"}
    use: {params: "${likelihood}"}
    params: {mixtures: "${model.mixtures}", silence_mixtures: 32}
  trained:
    stage: training.reestimation.train
    inputs: {model: grown, features: "deltas[sound=clean]"}
    params: ${likelihood}

  # Each method takes the models that it is stacked on.
  segmentation:
    stage: initialization.segmentation.segment
    inputs: {model: "grown[front_end=plain,floor=low]", features: *plain}
  som_start:
    stage: initialization.som.som_start
    inputs: {model: "grown[front_end=plain,floor=low]", features: *plain, segmentation: segmentation}
    params: {mixtures: "${model.mixtures}", silence_mixtures: 32, seed: "${seed}"}
  som:
    stage: training.reestimation.train
    inputs: {model: som_start, features: *plain}
    use: {params: "${likelihood}"}
    params: {epochs: 6}
  separated:
    for_each: {start: {baseline: {model: "trained[front_end=plain,floor=low]"}, som: {model: som}}}
    stage: training.stream_weights.separate_streams
    inputs: {model: <start.model>, features: *plain}
  settled:
    stage: training.reestimation.train
    inputs: {model: separated, features: *plain}
    params: ${likelihood}
  streams:
    stage: training.reestimation.train
    inputs: {model: settled, features: *plain}
    params: {epochs: 2}
  ml_weights:
    stage: training.stream_weights.train_stream_weights
    inputs: {model: settled, features: *plain}
    params: {power: 4, constant: 3, epochs: 2}
  gpd_weights:
    for_each:
      stack:
        alone: {model: "streams[start=baseline]", tying: global, rate: 1}
        all: {model: "ml_weights[start=som]", tying: state, rate: 0.1}
    stage: refinement.exponents.train_exponents
    inputs: {model: <stack.model>, features: *plain, grammar: unigram}
    params: {tying: <stack.tying>, rate: <stack.rate>, epochs: 1, seed: "${seed}"}
  lvq3:
    for_each:
      stack:
        alone: {model: "trained[front_end=plain,floor=low]"}
        som: {model: som}
        all: {model: "gpd_weights[stack=all]"}
    stage: refinement.lvq.train_segmental_lvq3
    inputs: {model: <stack.model>, features: *plain, grammar: unigram}
    params: {epochs: 2, variance_prior: "${likelihood.variance_prior}"}
  mce:
    for_each:
      stack: {alone: {model: "trained[front_end=plain,floor=low]"}, som: {model: "lvq3[stack=som]"}}
    stage: refinement.gpd.train_gpd
    inputs: {model: <stack.model>, features: *plain, grammar: unigram}
    use: {params: "${string_mce}"}
    params: {rates: "${gaussian_rates}"}
  with_filters:
    for_each:
      start: {baseline: {model: "trained[front_end=plain,floor=low]"}, all: {model: "lvq3[stack=all]"}}
    stage: training.filters.add_filters
    inputs: {model: <start.model>, features: &windows "windows[sound=clean,front_end=plain]"}
  filters:
    for_each:
      stack:
        alone: {start: baseline, rates: {filters: 1}}
        mce: {start: baseline, rates: &joint {<<: *rates, filters: 1}}
        all: {start: all, rates: *joint}
    stage: refinement.gpd.train_gpd
    inputs: {model: "with_filters[start=<stack.start>]", features: *windows, grammar: unigram}
    use: {params: "${string_mce}"}
    params: {rates: <stack.rates>}

  # Every system tunes its own word penalty and language-model scale on the dev set.
  grammar:
    for_each:
      system: &systems
        baseline: {model: "trained[front_end=plain,floor=low]", features: *plain}
        som: {model: som, features: *plain}
        lvq3: {model: "lvq3[stack=alone]", features: *plain}
        streams: {model: "streams[start=baseline]", features: *plain}
        ml_weights: {model: "ml_weights[start=baseline]", features: *plain}
        gpd_weights: {model: "gpd_weights[stack=alone]", features: *plain}
        filters: {model: "filters[stack=alone]", features: *windows}
        mce: {model: "mce[stack=alone]", features: *plain}
        filters+mce: {model: "filters[stack=mce]", features: *windows}
        som+lvq3+mce: {model: "mce[stack=som]", features: *plain}
        all: {model: "filters[stack=all]", features: *windows}
    stage: decoding.tuning.tune_grammar
    inputs: {model: <system.model>, features: <system.features>, grammar: bigram}
    params: {penalties: [0, -10, -25], scales: [7, 10, 14]}
  recognizer:
    for_each: {system: *systems}
    stage: decoding.recognizer.make_recognizer
    inputs: {model: <system.model>, grammar: grammar}
  decoded:
    for_each: {system: *systems, split: [dev, test]}
    stage: decoding.decode.decode_with
    inputs: {recognizer: recognizer, features: <system.features>}
    params: {split: <split>}
  best:
    stage: decoding.choice.choose_system
    gather:
      dev: {from: "decoded[split=dev]", over: [system]}
      test: {from: "decoded[split=test]", over: [system]}
      recognizers: {from: recognizer, over: [system]}
  passes:
    stage: decoding.choice.training_passes
    inputs: {recognizer: recognizer}
  times:
    stage: decoding.cost.time_recognizers
    inputs: {speech: speech}
    gather: {recognizers: {from: recognizer, over: [system]}}
    params: {utterances: 15, repeats: 5}

  # In noise: trained on clean speech, and tuned on the dev set in each noise.
  robust:
    stage: decoding.tuning.best_on_dev
    gather: {models: {from: trained, over: [floor]}}
    inputs: {features: "deltas[sound=noisy]", grammar: bigram}
  robust_mce:
    stage: refinement.gpd.train_gpd
    inputs:
      model: robust[front_end=sldm]
      features: &enhanced deltas[sound=clean,front_end=sldm]
      grammar: unigram
    use: {params: "${string_mce}"}
    params: {rates: "${gaussian_rates}"}
  robust_with_filters:
    stage: training.filters.add_filters
    inputs:
      model: robust[front_end=sldm]
      features: &enhanced_windows windows[sound=clean,front_end=sldm]
  robust_filters:
    stage: refinement.gpd.train_gpd
    inputs: {model: robust_with_filters, features: *enhanced_windows, grammar: unigram}
    use: {params: "${string_mce}"}
    params: {rates: *joint}
  noisy_grammar:
    for_each:
      system: &in_noise
        baseline: {model: "robust[front_end=plain]", view: deltas, front_end: plain}
        sldm: &sldm {model: "robust[front_end=sldm]", view: deltas, front_end: sldm}
        sldm+mce: &sldm_mce {model: robust_mce, view: deltas, front_end: sldm}
        sldm+filters+mce: &sldm_filters {model: robust_filters, view: windows, front_end: sldm}
    stage: decoding.tuning.tune_grammar
    inputs:
      model: <system.model>
      features: &noisy <system.view>[sound=noisy,front_end=<system.front_end>]
      grammar: bigram
    params: {penalties: [15, 0, -20], scales: [7, 11, 16]}
  noisy_decoded:
    for_each: {system: *in_noise}
    stage: decoding.decode.decode
    inputs: {model: <system.model>, features: *noisy, grammar: noisy_grammar}
  full_dynamics:
    stage: training.switching_dynamics.train_dynamics
    inputs: {features: *enhanced}
    params: {epochs: 6, seed: "${seed}"}
  memory:
    for_each: &under_cmhmm
      system: {sldm: *sldm, sldm+mce: *sldm_mce, sldm+filters+mce: *sldm_filters}
    stage: training.mixture_memory.map_regimes
    inputs:
      model: <system.model>
      features: <system.view>[sound=clean,front_end=sldm]
      dynamics: full_dynamics
  cmhmm:
    for_each: *under_cmhmm
    stage: decoding.cmhmm_tuning.tune_cmhmm
    inputs:
      model: <system.model>
      features: *noisy
      grammar: noisy_grammar
      memory: memory
    params: {acoustic_scales: [1], dependences: [0.03, 0.2], beam: 200}
  cmhmm_decoded:
    for_each: *under_cmhmm
    stage: decoding.decode.decode_with
    inputs: {recognizer: cmhmm.recognizer, features: *noisy}

outputs:
  errors:
    - {from: "decoded[split=test]"}
    - {from: best.errors, labels: {system: best}}
    - {from: noisy_decoded}
    - {from: cmhmm_decoded, labels: {system: <system>+cmhmm}}
  dev: [{from: "decoded[split=dev]"}]
  history: [{from: recognizer.model.history}]
  passes: [{from: passes}]
  times: [{from: times}]
  models: [{from: recognizer}, {from: best.recognizer, labels: {system: best}}]

report:
  title: The five methods on one task
  findings: docs/methods/combined.md
  summary: >-
    One strong baseline: phone HMMs on MFCCs with each speaker's mean removed, and a bigram from the
    training transcripts. Each method is added alone, and then stacked with others. The dev set
    chooses the system called best, and the notes name it. The claims here are ours, not a paper's.
  departures:
    - None of the papers used AN4, which is the corpus with data=open.
    - >-
      The methods are adapted to the baseline. SOM and LVQ3 work on each state's own mixture, not on
      tied codebooks. There are three streams, and filters for both derivatives, learned by MCE.
    - >-
      Stream weights need a mixture for each stream, which is a different model from the baseline.
      It is listed with weights of 1 as their control. ML weights use m = 4 and K = 3, on features
      scaled by 0.01.
    - >-
      The CMHMM keeps the acoustic scale at 1 and tunes only the weight of its mixture memory, where
      the paper has one factor for both.
    - >-
      Kaldi's published 10.61% for AN4 monophones is no paired comparison: it has another language
      model and size, and its weights were tuned on the test set.
  labels:
    system:
      baseline: Baseline
      som: SOM initialisation
      lvq3: Segmental LVQ3
      streams: Three streams, weights of 1
      ml_weights: Three streams, ML weights
      gpd_weights: Three streams, GPD weights
      filters: Learned filters
      mce: String-level MCE
      filters+mce: Filters + MCE
      som+lvq3+mce: SOM + LVQ3 + MCE
      all: SOM + weights + LVQ3 + filters + MCE
      best: Best on the dev set
      sldm: Enhancement
      sldm+cmhmm: Enhancement + CMHMM
      sldm+mce: Enhancement + MCE
      sldm+mce+cmhmm: Enhancement + MCE + CMHMM
      sldm+filters+mce: Enhancement + filters + MCE
      sldm+filters+mce+cmhmm: Enhancement + filters + MCE + CMHMM
  headings:
    likelihood_passes: ML passes
    discriminative_passes: Discriminative passes
    total: Recognition (µs a frame)
    train_error: Training error under the unigram (%)
  tables:
    ablation:
      title: Word error on clean test speech
      where: {condition: clean}
      against: baseline
    dev:
      title: Word error on the dev set, which chose the best
      from: dev
    cost:
      title: Cost
      caption: >-
        A discriminative pass decodes the training set. Recognition is processor time, front end
        included. SOM systems also need a trained model for their first alignment.
      from: passes
      measure: [likelihood_passes, discriminative_passes]
      digits: 0
      beside: [{from: times, measure: total, digits: 1}]
    noise:
      title: Word error in noise
      where: {noise: [babble, pink]}
      columns: noise
      average: true
      against: baseline
  figures:
    ablation:
      kind: dots
      title: Word error on clean test speech
      where: {condition: clean}
      reference: {Baseline: {system: baseline}}
    noise:
      kind: dots
      title: Word error in noise
      where: {noise: [babble, pink]}
      panels: noise
    training:
      kind: lines
      title: Errors on the training set during MCE
      caption: A falling curve shows that the method does what it optimises.
      from: history
      where: {trainer: gpd, system: [filters, mce, filters+mce]}
      measure: train_error
      x: epoch
      series: system
  claims:
    best:
      text: The system that the dev set chose beats the baseline.
      system: best
      baseline: baseline
      where: &clean {condition: clean}
      see: dev
    som:
      text: SOM initialisation helps.
      system: som
      baseline: baseline
      where: *clean
      diagnostic: &small_test >-
        The dev speakers are a second sample. A gain on both sets may be real, but too small for
        this test set to show.
      see: dev
    lvq3:
      text: Segmental LVQ3 helps.
      system: lvq3
      baseline: baseline
      where: *clean
      diagnostic: *small_test
      see: dev
    ml_weights:
      text: ML stream weights beat weights of 1.
      system: ml_weights
      baseline: streams
      where: *clean
      diagnostic: *small_test
      see: dev
    gpd_weights:
      text: GPD stream weights beat weights of 1.
      system: gpd_weights
      baseline: streams
      where: *clean
      diagnostic: *small_test
      see: dev
    filters:
      text: Learned filters help.
      system: filters
      baseline: baseline
      where: *clean
      diagnostic: *small_test
      see: [dev, training]
    mce:
      text: String-level MCE helps.
      system: mce
      baseline: baseline
      where: *clean
      diagnostic: *small_test
      see: [dev, training]
    all:
      text: All methods for clean speech together beat MCE alone.
      system: all
      baseline: mce
      where: *clean
      diagnostic: *small_test
      see: dev
    enhancement:
      text: Enhancement helps in noise.
      system: sldm
      baseline: baseline
      where: &in_either {noise: [babble, pink]}
    cmhmm:
      text: The CMHMM adds to enhancement.
      system: sldm+cmhmm
      baseline: sldm
      where: *in_either
