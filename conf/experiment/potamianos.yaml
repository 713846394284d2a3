# @package _global_
name: potamianos
corpora:
  main: {demo: demo_talking_face, open: grid}   # the AT&T bimodal database was never distributed

model: {states: 8, mixtures: 4}
silence_mixtures: 32
mouth_finder: tracking          # or threshold, the paper's
hmms_hear: clean                # or noise: the HMMs are trained again for each condition
# The paper's are {split: train, rate: 10, epochs: 2}. Its other settings are the stage's defaults.
exponents: {split: dev, rate: 2, epochs: 15, seed: "${seed}"}

conditions:
  clean: {snr: null}
  speech_24dB: {snr: 24}
  speech_18dB: {snr: 18}
  speech_12dB: {snr: 12}
  speech_6dB: {snr: 6}
  speech_0dB: {snr: 0}
three_conditions: [clean, speech_12dB, speech_0dB]
training_condition: {clean: clean, noise: <condition>}
training_data: "[part=from_train,condition=${training_condition.${hmms_hear}}]"
exponent_data: "joined[part=from_${exponents.split}]"
penalties: [0, -15, -30, -50, -80, -120, -200, -300]

graph:
  filmed:
    stage: corpora.media.video.require_video
    source: auto
    inputs: {corpus: corpus}

  # The audio front end. A part is computed only for the conditions that need it.
  speech:
    stage: corpora.media.speech.load_speech
    inputs: {corpus: filmed}
    params: {rate: 16000}
  noisy:
    for_each:
      part: {from_train: {splits: [train, dev, test]}, from_dev: {splits: [dev, test]}}
      condition: ${conditions}
    stage: corpora.noise.mixing.add_noise
    inputs: {speech: speech}
    params: {noise: speech, snr: <condition.snr>, splits: <part.splits>, seed: "${seed}"}
  cepstra:
    stage: features.mfcc.mfcc
    inputs: {speech: noisy}
    params: {window: 0.02, channels: 26, low: 100}
  centred:
    stage: features.normalization.subtract_mean
    inputs: {features: cepstra}
  audio:
    stage: features.dynamics.add_deltas
    inputs: {features: centred}

  # The visual front end.
  mouths:
    stage: features.mouths.find_mouths
    inputs: {corpus: filmed}
    params: {finders: [tracking, threshold]}
  wavelets:
    for_each: {finder: [tracking, threshold]}
    stage: features.visual.wavelet_features
    inputs: {mouths: mouths, audio: "cepstra[part=from_train,condition=clean]"}
    params: {finder: <finder>}
  visual:
    stage: features.dynamics.add_deltas
    inputs: {features: wavelets}
    params: {reach: 4}
  joined:
    stage: features.visual.join_streams
    inputs: {audio: audio, visual: "visual[finder=${mouth_finder}]"}

  # One alignment of the clean sound starts every model, so that their states mean the same.
  flat:
    stage: initialization.flat_start.flat_start
    inputs: {features: &clean "audio[part=from_train,condition=clean]"}
    params: {units: words, states: "${model.states}", silence_states: 1}
  endpoints:
    stage: initialization.endpoints.segment_between_endpoints
    inputs: {model: flat, features: *clean}
  rough:
    stage: initialization.kmeans.kmeans_start
    inputs: {model: flat, features: *clean, segmentation: endpoints}
    params: {silence_mixtures: 16, seed: "${seed}"}
  aligner:
    stage: training.reestimation.train
    inputs: {model: rough, features: *clean}
    params: {method: viterbi, epochs: 6}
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
    stage: initialization.kmeans.kmeans_start
    inputs: {model: aligner, features: <stream.features>, segmentation: alignment}
    params: {mixtures: "${model.mixtures}", silence_mixtures: "${silence_mixtures}", seed: "${seed}"}
  single:
    for_each: *single_streams
    stage: training.reestimation.train
    inputs: {model: clustered, features: <stream.features>}
    params: {method: viterbi, epochs: 4, variance_prior: 10}

  # The two-stream models.
  fused:
    stage: training.fusion.fuse_models
    inputs:
      first: "single[stream=audio]"
      second: "single[stream=${mouth_finder}]"
      features: "joined[part=from_dev]"
  balanced:
    stage: refinement.exponents.balance_exponents
    inputs: {model: fused, features: "${exponent_data}"}
    params: {split: "${exponents.split}"}
  fixed:
    for_each: {audio_exponent: {0.01: {both: [0.01, 0.99]}, 0.99: {both: [0.99, 0.01]}}}
    stage: refinement.exponents.set_exponents
    inputs: {model: fused}
    params: {exponents: <audio_exponent.both>}
  loop:
    stage: language.grammar.make_grammar
    inputs: {features: *clean}
    params: {kind: loop}
  first_grammar:
    stage: decoding.tuning.tune_grammar
    inputs: {model: balanced, features: "joined[part=from_dev]", grammar: loop}
    params: {penalties: "${penalties}"}
  gpd:
    stage: refinement.exponent_curves.trace_exponents
    inputs: {model: balanced, features: "${exponent_data}", grammar: first_grammar}
    params: {settings: "${exponents}"}

  # Every system has its own word penalty in every condition, from the dev set.
  grammar:
    for_each: &systems
      system:
        audio: {model: "single[stream=audio]", features: "audio[part=from_dev]"}
        visual: {model: "single[stream=${mouth_finder}]", features: "visual[finder=${mouth_finder}]"}
        concatenated: {model: "single[stream=concatenated]", features: &both "joined[part=from_dev]"}
        two_stream_initial: {model: balanced, features: *both}
        two_stream_gpd: {model: gpd.model, features: *both}
    stage: decoding.tuning.tune_grammar
    inputs: {model: <system.model>, features: <system.features>, grammar: loop}
    params: {penalties: "${penalties}"}
  decoded:
    for_each: *systems
    stage: decoding.decode.decode
    inputs: {model: <system.model>, features: <system.features>, grammar: grammar}
  recognizer:
    for_each: *systems
    stage: decoding.recognizer.make_recognizer
    inputs: {model: <system.model>, grammar: grammar}

  # Other starts, rates, tyings, data and mouth finders.
  restarted:
    for_each:
      condition: ${three_conditions}
      start:
        eq_7: {model: balanced}
        low: {model: "fixed[audio_exponent=0.01]"}
        high: {model: "fixed[audio_exponent=0.99]"}
      rate: {ours: {first: "${exponents.rate}"}, papers: {first: 10}}
    stage: refinement.exponent_curves.trace_exponents
    inputs: {model: <start.model>, features: "${exponent_data}", grammar: first_grammar}
    params:
      settings:
        split: ${exponents.split}
        rate: <rate.first>
        epochs: ${exponents.epochs}
        seed: ${seed}
  untied:
    for_each: {condition: "${three_conditions}", tying: [unit, state]}
    stage: refinement.exponents.train_exponents
    inputs: {model: gpd.model, features: "${exponent_data}", grammar: first_grammar}
    use: {params: "${exponents}"}
    params: {tying: <tying>}
  on_training_set:
    for_each: {condition: [clean]}
    stage: refinement.exponents.train_exponents
    inputs: {model: balanced, features: "joined[part=from_train]", grammar: first_grammar}
    params: {rate: "${exponents.rate}", epochs: 2, seed: "${seed}"}
  balanced_on_training_set:
    for_each: {condition: [clean]}
    stage: refinement.exponents.balance_exponents
    inputs: {model: fused, features: "joined[part=from_train]"}
  papers_recipe:
    stage: refinement.exponents.train_exponents
    inputs: {model: balanced_on_training_set, features: "joined[part=from_train]", grammar: first_grammar}
    params: {seed: "${seed}"}
  variant_grammar:
    for_each: &variants
      system:
        unit_tying: {model: "untied[tying=unit]", features: *both}
        state_tying: {model: "untied[tying=state]", features: *both}
        on_training_set: {model: on_training_set, features: *both}
        papers_recipe: {model: papers_recipe, features: *both}
        tracking: {model: "single[stream=tracking,condition=clean]", features: "visual[finder=tracking]"}
        threshold: {model: "single[stream=threshold,condition=clean]", features: "visual[finder=threshold]"}
    stage: decoding.tuning.tune_grammar
    inputs: {model: <system.model>, features: <system.features>, grammar: loop}
    params: {penalties: "${penalties}"}
  variants:
    for_each: *variants
    stage: decoding.decode.decode
    inputs: {model: <system.model>, features: <system.features>, grammar: variant_grammar}
  exponent:
    for_each:
      system:
        two_stream_initial: {model: balanced}
        two_stream_gpd: {model: gpd.model}
        on_training_set: {model: on_training_set}
        papers_recipe: {model: papers_recipe}
    stage: refinement.exponent_curves.first_exponent
    inputs: {model: <system.model>}
  final_exponent:
    stage: refinement.exponent_curves.first_exponent
    inputs: {model: restarted.model}
  swept:
    stage: refinement.exponent_curves.sweep_exponent
    inputs: {model: fused, features: *both, grammar: "grammar[system=two_stream_gpd]"}
    params: {exponents: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]}

outputs:
  errors: [{from: decoded}]
  variants: [{from: variants}, {from: "decoded[system=two_stream_gpd]", labels: {system: two_stream_gpd}}]
  sweep: [{from: swept}]
  exponents: [{from: exponent}]
  traces: [{from: restarted.trace}]
  final_exponents: [{from: final_exponent}]
  front_end: [{from: mouths.steps}]
  history:
    - {from: "single[stream=audio,condition=clean].history", labels: {system: audio}}
    - {from: "single[stream=${mouth_finder},condition=clean].history", labels: {system: visual}}
    - {from: "single[stream=concatenated,condition=clean].history", labels: {system: concatenated}}
    - {from: "gpd[condition=clean].model.history", labels: {system: two_stream_gpd}}
  models: [{from: "recognizer[condition=clean]"}]

corpus_departure:
  demo: Unless another is named, the corpus is synthetic letter strings with a drawn face
  open: Unless another is named, the corpus is speaker 1 of GRID, with 51 words in six-word sentences and the whole head at 25 frames a second
  original: The corpus is the user's

report:
  title: Audio-visual recognition with GPD-trained stream exponents
  paper: >-
    G. Potamianos and H. P. Graf, "Discriminative training of HMM stream exponents for audio-visual
    speech recognition", Proceedings of ICASSP, 1998.
  findings: docs/methods/stream-exponents.md
  summary: >-
    Word HMMs are trained on the sound, on wavelet features of the mouth, and on both together. A
    two-stream HMM joins the first two, and raises each stream's likelihood to an exponent. The
    exponents come from the paper's eq. 7, or are trained by generalised probabilistic descent (GPD)
    to separate the right word string from its three best rivals. The noise is the same speaker
    talking in the background. Every system decodes a word loop of unknown length.
  departures:
    - >-
      ${corpus_departure.${data.name}}. The paper's AT&T bimodal database (2,500 strings of four
      letters by one speaker, at 60 frames a second) is not available.
    - >-
      The paper does not say whether the HMMs hear the noise in training. Here hmms_hear is
      ${hmms_hear}. The exponents and each system's word penalty are always set at the SNR of the test.
    - >-
      The exponents are estimated on the ${exponents.split} split, in ${exponents.epochs} passes with a
      first learning rate of ${exponents.rate}. The paper takes two passes over the HMMs' own training
      set, at a rate of 10. The rivals are the three best wrong strings; the paper takes the wrong ones
      among the three best.
    - >-
      Each face is found and cut to the paper's 96 x 80 pixels first. The mouth finder is
      ${mouth_finder}; the paper's is threshold. The paper names neither its wavelet nor its
      coefficients: these are the 15 of most variance in three levels of Daubechies' six-tap wavelet,
      less each utterance's mean. Their derivatives are taken after the interpolation.
    - >-
      Words have ${model.states} states of ${model.mixtures} Gaussians, where the paper has 6 to 10
      states of 8. All models start from one alignment of the clean sound.
    - Exponents by word and by state start from the trained global ones, not from eq. 7.
  labels:
    system:
      audio: Audio only
      visual: Visual only
      concatenated: One stream, audio-visual
      two_stream_initial: Two streams, eq. 7
      two_stream_gpd: Two streams, GPD
      on_training_set: GPD on the training set, rate ${exponents.rate}
      papers_recipe: GPD on the training set, rate 10 (the paper's recipe)
      unit_tying: Tied by word
      state_tying: By state
      tracking: Tracking
      threshold: Thresholding
    condition:
      clean: Clean
      speech_24dB: 24 dB
      speech_18dB: 18 dB
      speech_12dB: 12 dB
      speech_6dB: 6 dB
      speech_0dB: 0 dB
    start: {eq_7: Eq. 7, low: "0.01", high: "0.99"}
    rate: {ours: "Rate ${exponents.rate}", papers: "Rate 10"}
  headings:
    value: Audio exponent
    exponent: Audio exponent
    updates: Updates (sentences)
    start: Start
  tables:
    table_2:
      title: Word and string accuracy (the paper's table 2)
      where: {condition: [clean, speech_12dB]}
      measure: [accuracy, string_accuracy]
      columns: condition
      paper:
        audio: {clean: {accuracy: 96.0, string_accuracy: 85.2}, speech_12dB: {accuracy: 18.8, string_accuracy: 3.2}}
        visual: {clean: {accuracy: 35.5, string_accuracy: 4.6}, speech_12dB: {accuracy: 35.5, string_accuracy: 4.6}}
        concatenated: {clean: {accuracy: 92.5, string_accuracy: 74.4}, speech_12dB: {accuracy: 71.8, string_accuracy: 32.6}}
        two_stream_initial: {clean: {accuracy: 96.4, string_accuracy: 86.6}, speech_12dB: {accuracy: 83.0, string_accuracy: 50.8}}
        two_stream_gpd: {clean: {accuracy: 96.4, string_accuracy: 86.6}, speech_12dB: {accuracy: 86.4, string_accuracy: 55.4}}
    errors_by_snr:
      title: Word error by SNR
      columns: condition
      intervals: false
    tyings:
      title: Word error with global, word and state exponents
      from: variants
      where: {system: [two_stream_gpd, unit_tying, state_tying], condition: "${three_conditions}"}
      labels: {system: {two_stream_gpd: Tied globally}}
      columns: condition
      average: true
      caption: The paper gives no figures, and calls its own comparison inconclusive.
    exponents:
      title: The audio exponent by SNR
      from: exponents
      measure: value
      digits: 2
      columns: condition
      paper:
        two_stream_initial: {clean: 0.9}
        two_stream_gpd: {clean: 0.9, speech_0dB: 0.45}
    final_exponents:
      title: The audio exponent at the end of training, by start and learning rate
      from: final_exponents
      measure: value
      digits: 3
      rows: [rate, start]
      columns: condition
    exponent_data:
      title: Word error in clean speech, by the data that the exponents were trained on
      from: variants
      where: {system: [two_stream_gpd, on_training_set, papers_recipe], condition: clean}
      labels: {system: {two_stream_gpd: "GPD on the ${exponents.split} split"}}
      against: two_stream_gpd
    mouth_finders:
      title: Visual-only word error by mouth finder
      from: variants
      where: {system: [threshold, tracking]}
      against: threshold
  figures:
    figure_1:
      kind: images
      title: The visual front end (the paper's figure 1)
      from: front_end
      style: picture
      labels:
        name:
          frame: Y band
          equalised: Equalised face
          thresholded: Thresholded
          centre: Centre and region
          threshold: Region, thresholding
          tracking: Region, tracking
      publish_from: demo
    figure_3:
      kind: lines
      title: Word accuracy over SNR (the paper's figure 3)
      measure: accuracy
      x: snr
      series: system
      paper:
        audio: {12: 18.8, clean: 96.0}
        visual: {12: 35.5, clean: 35.5}
        concatenated: {12: 71.8, clean: 92.5}
        two_stream_initial: {12: 83.0, clean: 96.4}
        two_stream_gpd: {12: 86.4, clean: 96.4}
    figure_4: &convergence
      kind: lines
      title: Convergence of the global audio exponent from three starts (the paper's figure 4)
      from: traces
      where: {rate: ours}
      measure: exponent
      x: updates
      series: start
      panels: condition
      limits: [0, 1]
      caption: >-
        Every start sees the sentences in the same order. In clean speech the paper's three curves end
        at about 0.9.
    papers_rate:
      <<: *convergence
      title: The same data and passes at the paper's learning rate
      where: {rate: papers}
      caption: The gradient vanishes at 0 and 1, so an exponent that overshoots to either stays there.
    exponent_over_snr:
      kind: lines
      title: The audio exponent over SNR
      from: exponents
      where: {system: [two_stream_initial, two_stream_gpd]}
      measure: value
      x: snr
      series: system
      limits: [0, 1]
      paper: {two_stream_initial: {clean: 0.9}, two_stream_gpd: {0: 0.45, clean: 0.9}}
    exponent_sweep:
      kind: lines
      title: Word error at fixed audio exponents
      from: sweep
      x: exponent
      series: condition
      log_y: true
      caption: On the test set, with the GPD system's word penalty. It chooses nothing.
  claims:
    two_streams_at_12dB:
      text: At 12 dB, two streams with GPD exponents beat both the sound and the picture alone.
      where: {condition: speech_12dB}
      measure: accuracy
      system: two_stream_gpd
      baseline: [audio, visual]
      see: figure_3
    beats_concatenation:
      text: At 12 dB, two streams with GPD exponents beat one audio-visual stream.
      where: {condition: speech_12dB}
      measure: accuracy
      system: two_stream_gpd
      baseline: concatenated
      paper: {baseline: 71.8, system: 86.4}
      diagnostic: &best_exponent >-
        The sweep shows the least error that any global exponent gives. If the learned exponent lies
        at its minimum, training has done all that it can. One stream is hard to beat where the best
        exponent is near a half, since that weighs sound and picture alike.
      see: [exponent_sweep, exponents]
    two_streams_at_every_snr:
      text: At every SNR, two streams with GPD exponents beat each single-stream system.
      where: {noise: speech}
      measure: accuracy
      each: snr
      system: two_stream_gpd
      baseline: [audio, visual, concatenated]
      diagnostic: *best_exponent
      see: [errors_by_snr, exponent_sweep, exponents]
    two_streams_when_clean:
      text: Even in clean speech, two streams beat the sound alone.
      where: {condition: clean}
      measure: accuracy
      system: two_stream_gpd
      baseline: audio
      paper: {baseline: 96.0, system: 96.4}
      diagnostic: >-
        The sweep's clean curve ends, at an exponent of 1, with the sound alone. A gain needs a
        minimum before that end, and one of the paper's size needs thousands of test words to show.
      see: [exponent_sweep, exponent_data]
    concatenation_hurts_when_clean:
      text: In clean speech, one audio-visual stream is worse than the sound alone.
      where: {condition: clean}
      measure: accuracy
      system: audio
      baseline: concatenated
      paper: {baseline: 92.5, system: 96.0}
      diagnostic: One stream weighs sound and picture alike, as the sweep does at an exponent of a half.
      see: exponent_sweep
    gpd_beats_eq_7:
      text: Pooled over all conditions (the paper's figure 3), GPD exponents beat those of eq. 7.
      measure: accuracy
      system: two_stream_gpd
      baseline: two_stream_initial
      diagnostic: &eq_7_luck >-
        Eq. 7 follows the size of the log-likelihoods, and so the features' units, not their
        reliability. Where its exponent happens to lie at the sweep's minimum, GPD has nothing to gain.
      see: [exponent_over_snr, exponent_sweep]
    gpd_beats_eq_7_at_12dB:
      text: At 12 dB, GPD exponents beat those of eq. 7.
      where: {condition: speech_12dB}
      measure: accuracy
      system: two_stream_gpd
      baseline: two_stream_initial
      paper: {baseline: 83.0, system: 86.4}
      diagnostic: *eq_7_luck
      see: [exponent_over_snr, exponent_sweep]
    eq_7_beats_audio:
      text: At 12 dB, even the exponents of eq. 7 beat the sound alone.
      where: {condition: speech_12dB}
      measure: accuracy
      system: two_stream_initial
      baseline: audio
      paper: {baseline: 18.8, system: 83.0}
    exponent_falls_with_snr:
      text: The learned audio exponent falls with the SNR.
      kind: trend
      from: exponents
      where: {system: two_stream_gpd}
      measure: value
      over: snr
      direction: rising
      diagnostic: The minimum of the sweep should move to lower exponents as the SNR falls.
      see: [exponent_over_snr, exponent_sweep]
    same_end_from_any_start: &same_end
      text: At our rate of ${exponents.rate}, training ends at the same exponent from 0.01 and 0.99 as from eq. 7.
      kind: equivalent
      from: final_exponents
      where: {rate: ours}
      measure: value
      digits: 3
      each: condition
      system: [{start: low}, {start: high}]
      baseline: {start: eq_7}
      tolerance: 0.05
      exact: true
      diagnostic: >-
        The gradient is small near 0 and 1. A curve that is still moving at the end needs more
        passes; one that jumps to an end and stays there needs a lower rate.
      see: [figure_4, final_exponents]
    same_end_at_papers_rate:
      <<: *same_end
      text: At the paper's rate of 10, training ends at the same exponent from all three starts.
      where: {rate: papers}
      see: [papers_rate, final_exponents]
    global_tying_suffices:
      text: >-
        Not the paper's, which leaves it open: global exponents lose less than a point to exponents by
        word or by state.
      kind: no_worse
      from: variants
      where: {condition: "${three_conditions}"}
      system: two_stream_gpd
      baseline: [unit_tying, state_tying]
      margin: 1
      diagnostic: The table shows in which condition the finer tyings gain.
      see: tyings
    two_streams_in_noise:
      text: >-
        Not the paper's, and chosen with GRID's results by SNR in view: pooled over the noisy
        conditions, two streams with GPD exponents beat each single-stream system.
      where: {noise: speech}
      measure: accuracy
      system: two_stream_gpd
      baseline: [audio, visual, concatenated]
      diagnostic: *best_exponent
      see: [exponent_sweep, exponents]
