title: Audio-visual recognition with GPD-trained stream exponents
paper: >-
  G. Potamianos and H. P. Graf, "Discriminative training of HMM stream exponents for audio-visual
  speech recognition", Proceedings of ICASSP, 1998.
findings: docs/methods/stream-exponents.md
smallest_effect: {reduction: 10}
summary: >-
  Word HMMs are trained on the audio, on wavelet features of the mouth, and on both together. A
  two-stream HMM joins the first two, and raises each stream's likelihood to an exponent. The
  exponents come from the paper's eq. 7, or are trained by generalised probabilistic descent (GPD)
  to separate the right word string from its three best competing hypotheses. The noise is the same speaker
  talking in the background. Every system decodes a word loop of unknown length.
departures:
  - >-
    ${corpus_departure.${data.name}}. The paper's AT&T bimodal database (2,500 strings of four
    letters by one speaker, at 60 frames a second) is not available.
  - >-
    The paper does not say whether the HMMs are trained on noisy speech. Here hmm_training is
    ${hmm_training}. The exponents and each system's insertion penalty are always set at the SNR of the test.
  - >-
    The exponents are estimated on the ${exponents.split} split, in ${exponents.epochs} passes with a
    first learning rate of ${exponents.rate}. The paper takes two passes over the HMMs' own training
    set, at a rate of 10. The competing hypotheses are the three best wrong strings; the paper takes the wrong ones
    among the three best.
  - >-
    Each face is found and cut to the paper's 96 x 80 pixels first. The mouth finder is
    ${mouth_finder}; the paper's is threshold. The paper names neither its wavelet nor its
    coefficients: these are the 15 of most variance in three levels of Daubechies' six-tap wavelet,
    less each utterance's mean. Their derivatives are taken after the interpolation.
  - >-
    Words have ${model.states} states of ${model.mixtures} Gaussians, where the paper has 6 to 10
    states of 8. All models start from one alignment of the clean audio.
  - >-
    With data=open, three folds test every sentence, and each is trained with ten seeds. That number was raised from three, which had left two claims undecided. The
    diagnostics are the first fold's.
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
    paper_order: 2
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
    title: WER by SNR
    columns: condition
    intervals: false
  tyings:
    study: true
    title: WER with global, word and state exponents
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
    study: true
    title: The audio exponent at the end of training, by start and learning rate
    from: final_exponents
    measure: value
    digits: 3
    rows: [rate, start]
    columns: condition
  ends_by_order:
    study: true
    title: The same in clean speech, for fifteen orders of the sentences
    from: ends_by_order
    measure: value
    digits: 3
    rows: order
    columns: [rate, start]
  exponent_data:
    study: true
    title: WER in clean speech, by the data that the exponents were trained on
    from: variants
    where: {system: [two_stream_gpd, on_training_set, papers_recipe], condition: clean}
    labels: {system: {two_stream_gpd: "GPD on the ${exponents.split} split"}}
    against: two_stream_gpd
  mouth_finders:
    study: true
    title: Visual-only WER by mouth finder
    from: variants
    where: {system: [threshold, tracking]}
    against: threshold
figures:
  figure_1:
    paper_order: 1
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
    paper_order: 3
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
    paper_order: 4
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
    paper_order: null
    study: true
    title: The same data and passes at the paper's learning rate, in clean speech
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
    study: true
    kind: lines
    title: WER at fixed audio exponents
    from: sweep
    x: exponent
    series: condition
    log_y: true
    caption: On the test set, with the GPD system's insertion penalty. It chooses nothing.
claims:
  two_streams_at_12dB:
    text: At 12 dB, two streams with GPD exponents beat both audio and video alone.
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
      exponent is near a half, since that weighs audio and video alike.
    see: [exponent_sweep, exponents]
  beats_concatenation_papers_finder:
    text: The same holds with the paper's own mouth finder, whose video is the weaker stream.
    from: papers_finder
    measure: accuracy
    system: two_stream_gpd
    baseline: concatenated
    paper: {baseline: 71.8, system: 86.4}
    diagnostic: *best_exponent
    see: [mouth_finders, exponent_sweep]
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
    text: Even in clean speech, two streams beat audio alone.
    where: {condition: clean}
    measure: accuracy
    system: two_stream_gpd
    baseline: audio
    paper: {baseline: 96.0, system: 96.4}
    diagnostic: >-
      The sweep's clean curve ends, at an exponent of 1, with audio alone. A gain needs a
      minimum before that end, and one of the paper's size needs thousands of test words to show.
    see: [exponent_sweep, exponent_data]
  concatenation_hurts_when_clean:
    text: In clean speech, one audio-visual stream is worse than audio alone.
    where: {condition: clean}
    measure: accuracy
    system: audio
    baseline: concatenated
    paper: {baseline: 92.5, system: 96.0}
    diagnostic: One stream weighs audio and video alike, as the sweep does at an exponent of a half.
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
    text: At 12 dB, even the exponents of eq. 7 beat audio alone.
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
  eq_7_beats_audio_when_clean:
    text: In clean speech too, the exponents of eq. 7 beat audio alone.
    where: {condition: clean}
    measure: accuracy
    system: two_stream_initial
    baseline: audio
    paper: {baseline: 96.0, system: 96.4}
    diagnostic: *eq_7_luck
    see: [exponent_over_snr, exponent_sweep]
  same_end_from_any_start: &same_end
    text: >-
      In clean speech and at our rate of ${exponents.rate}, training ends at the same exponent from 0.01
      and 0.99 as from eq. 7.
    origin: ours
    kind: equivalent
    from: ends_by_order
    where: {rate: ours}
    measure: value
    digits: 3
    each: condition
    system: [{start: low}, {start: high}]
    baseline: {start: eq_7}
    tolerance: 0.05
    exact: false
    samples: order
    diagnostic: >-
      The gradient is small near 0 and 1. A curve that is still moving at the end needs more
      passes; one that jumps to an end and stays there needs a lower rate.
    see: [figure_4, ends_by_order]
  same_end_at_papers_rate:
    <<: *same_end
    text: >-
      In clean speech and at the paper's rate of 10, training from all three starts ends where a
      gentle rate does. Sticking at 0 or 1 is not convergence.
    origin: paper
    where: {rate: papers}
    system: [{start: eq_7}, {start: low}, {start: high}]
    baseline: {start: eq_7, rate: ours}
    see: [papers_rate, ends_by_order]
  global_tying_suffices:
    text: Global exponents lose less than a point to exponents by word or by state.
    origin: ours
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
      Pooled over the noisy conditions, two streams with GPD exponents beat each single-stream
      system. This claim was chosen with GRID's results by SNR in view.
    origin: ours
    where: {noise: speech}
    measure: accuracy
    system: two_stream_gpd
    baseline: [audio, visual, concatenated]
    diagnostic: *best_exponent
    see: [exponent_sweep, exponents]
