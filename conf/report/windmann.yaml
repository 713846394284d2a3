title: SLDM enhancement and the continuous mixture HMM
paper: >-
  S. Windmann, R. Haeb-Umbach and V. Leutnant, "A segmental HMM based on a modified emission
  probability".
findings: docs/methods/switching-dynamics.md
smallest_effect: {reduction: 10}
summary: >-
  Whole-word HMMs are trained on clean strings of words and tested in eight noises. A switching
  linear dynamic model (SLDM) of clean speech removes noise from the cepstra. The continuous
  mixture HMM (CMHMM) then lets each frame's mixture weights depend on the frame before, through a
  table (eq. 16) or through a second SLDM's prediction (eq. 25, the paper's own system).
departures:
  - >-
    AURORA2 is licensed. With data=open the paper's claims are judged on Indonesian digit strings that were recorded
    to its design, with 20 training and 104 test speakers where it has 110 and 104. Each noise and SNR has a quarter
    of the test strings, as there. Two side studies join isolated digits into strings: FSDD's, whose six
    speakers are in training and test alike, and the Arabic digits, in three folds of unseen speakers.
    The seeds initialise the two SLDMs.
  - >-
    The Indonesian recordings have about 0.9 s of silence at each end, which is cut to 0.25 s. That length was chosen on
    dev, where it removes most of the baseline's insertions. The baseline is still less accurate in noise than the paper's.
  - >-
    Other noises stand in for AURORA2's; the tables name both. Babble is made from the training speech. As in AURORA2,
    speech and noise go through the G.712 filter, and the speech level is P.56's.
  - >-
    The paper only cites its enhancer. Ours follows Droppo and Acero's model, with the noise taken
    from each utterance's first and last ${noise_frames.${data.name}} frames. Its iteration starts
    0.3 of the way from the predicted frame to the observed one, which was set on FSDD's dev speech.
  - >-
    The paper gives no model sizes or scale factors. Ours are AURORA2's: ${model.states} states and
    ${model.mixtures} Gaussians a word, and a silence of 3 states and 6 Gaussians with skips. That silence is optional
    between words, in place of a short-pause model. Each system's insertion penalty, and the CMHMM's acoustic scale, are
    chosen on dev speech in set A's noises. Set B's noises are never tuned on. The bigram's LM scale is 10.
  - >-
    The enhanced systems are trained on enhanced clean speech, which dev preferred. The CMHMM and its baseline share
    one HMM. The CMHMM's scales may reach 1, the limit of the paper's range; larger ones were tried with test results in
    view, and only turn it back into the HMM. Mixture transitions and posteriors (eqs. 16, 22
    and 23) are normalised within each state. P(s|q) is our own estimate, from a forced alignment.
  - >-
    The paper does not test the standard front end or the table. Its gains are judged with the usual
    variance floor of 0.01. Our own claims use the floor that dev chooses for each front end.
  - >-
    Results on FSDD and the Arabic digits, and a trial on one Indonesian test set with whole pauses, had been seen
    before this design was fixed.
  - The paper gives no timings. Twice the time is our reading of "similar" and "not considerable".
studies: {system: [hmm_standard, sldm+cmhmm_table], task: [fsdd, arabic]}
also_on: [fsdd, arabic]
labels:
  system:
    hmm_standard: HMM, standard ETSI, floor of 0.01
    hmm_usual_floor: HMM, floor of 0.01
    sldm+hmm_usual_floor: SLDM + HMM, floor of 0.01
    sldm+cmhmm_usual_floor: SLDM + CMHMM, floor of 0.01
    hmm: HMM, tuned floor
    sldm+hmm: SLDM + HMM, tuned floor
    sldm+cmhmm: SLDM + CMHMM, tuned floor
    sldm+cmhmm_table: SLDM + CMHMM, table
    sldm+plain_hmm: SLDM + HMM of unenhanced speech
    full_table: A table of all pairs of Gaussians
  role:
    subway: ${noises.subway.noise} (for subway)
    babble: ${noises.babble.noise}
    car: ${noises.car.noise} (for car)
    exhibition: ${noises.exhibition.noise} (for exhibition)
    restaurant: ${noises.restaurant.noise}
    street: ${noises.street.noise} (for street)
    airport: ${noises.airport.noise} (for airport)
    station: ${noises.station.noise} (for station)
  task: {fsdd: FSDD, arabic: Arabic digits}
  pauses: {whole: As recorded, shortened: Shortened}
  hmm: {tuned: Tuned floor, usual: Floor of 0.01}
  set: {A: Set A, B: Set B}
  form:
    predicted: Prediction (eq. 25)
    table: Table (eq. 16)
    forgetful: Previous frame ignored
    decoupled: Prediction
    decoupled_table: Table
  front_end: {standard: Standard ETSI, modified: Modified ETSI, enhanced: Enhanced}
  sldm: {static: "Enhancer's SLDM, 13 dimensions", full: "CMHMM's SLDM, 39 dimensions"}
  view: {heard: unenhanced, enhanced: enhanced}
  mix:
    clean: Clean
    car: ${noises.car.noise} at 10 dB
    babble: ${noises.babble.noise} at 10 dB
    restaurant: ${noises.restaurant.noise} at 0 dB
headings:
  acoustic_scale: Acoustic scale
  penalty_step: Change to the HMM's insertion penalty
  dependence: Power of the previous frame's evidence
  floor: Relative variance floor
  head_start: Start, from predicted (0) to observed (1)
  score_gain: Gain over the HMM (nats per frame)
  log_likelihood: Log-likelihood (nats per frame)
  task: Corpus
  fold: Fold
  pauses: Pauses
  search_operations: Search (thousand multiply-adds per frame)
  total_operations: With the enhancer (thousand multiply-adds per frame)
  search: Search (µs per frame)
  total: In all (µs per frame)
  hmm: HMM (kB)
  added: Added parameters (kB)
  state_map: Of those, P(s|q) (kB)
  with_state_map: HMM and P(s|q) (kB)
  working: Search's own tables (kB)

tables:
  set_a:
    paper_order: 1
    title: "Table 1: word accuracy on set A, from 0 to 20 dB"
    where: {task: main, set: A, system: [hmm_usual_floor, sldm+hmm_usual_floor, sldm+cmhmm_usual_floor]}
    measure: accuracy
    columns: role
    average: true
    paper:
      hmm_usual_floor: {subway: 68.06, babble: 44.74, car: 59.97, exhibition: 68.73, average: 60.37}
      sldm+hmm_usual_floor: {subway: 80.19, babble: 72.56, car: 84.28, exhibition: 82.43, average: 79.87}
      sldm+cmhmm_usual_floor: {subway: 82.31, babble: 74.21, car: 86.30, exhibition: 82.15, average: 81.24}
  set_b:
    paper_order: 2
    title: "Table 2: word accuracy on set B, from 0 to 20 dB"
    where: {task: main, set: B, system: [hmm_usual_floor, sldm+hmm_usual_floor, sldm+cmhmm_usual_floor]}
    measure: accuracy
    columns: role
    average: true
    paper:
      hmm_usual_floor: {restaurant: 52.07, street: 65.50, airport: 52.72, station: 55.19, average: 56.37}
      sldm+hmm_usual_floor: {restaurant: 74.39, street: 79.29, airport: 79.05, station: 83.91, average: 79.16}
      sldm+cmhmm_usual_floor: {restaurant: 74.95, street: 79.98, airport: 79.48, station: 84.27, average: 79.67}
  by_noise:
    title: Word accuracy of every system in each noise, from 0 to 20 dB
    where: {task: main, set: [A, B]}
    measure: accuracy
    columns: role
    intervals: false
  by_snr:
    title: Word accuracy by SNR, over all noises
    where: {task: main}
    measure: accuracy
    columns: snr
  by_corpus:
    title: Word accuracy from 0 to 20 dB, by corpus
    where: {set: [A, B]}
    measure: accuracy
    columns: [task, set]
  searches:
    study: true
    title: Each CMHMM against the HMM on the same enhanced features
    where: {task: main, set: [A, B], system: [sldm+hmm, sldm+cmhmm, sldm+cmhmm_table]}
    measure: accuracy
    columns: set
    against: sldm+hmm
  protocol:
    study: true
    title: "Diagnostic: dev accuracy by the length of the pauses, and by the HMM's training speech"
    caption: In set A's noises, at the floor of 0.01. Each row has its own insertion penalty, tuned at 10 dB.
    from: protocol
    rows: [pauses, system]
    columns: snr
    measure: accuracy
    intervals: false
    beside: [{from: protocol, where: {snr: 20}, measure: insertions, digits: 2, intervals: false, headings: {insertions: Insertions per string at 20 dB}}]
  chosen:
    study: true
    title: The CMHMMs' settings, as chosen on dev
    caption: Means over the seeds.
    from: choices
    where: {chosen: true, form: [predicted]}
    rows: [hmm, task, fold]
    headings: {hmm: HMM}
    measure: [acoustic_scale, penalty_step, accuracy]
    intervals: false
    digits: 2
  trust:
    study: true
    title: "Diagnostic: dev results by how far the prediction is trusted, at the floor of 0.01"
    caption: >-
      The power 0 is the HMM, and 1 is eq. 25 at an acoustic scale of 1. A score below the HMM's means
      that the prediction takes weight from the Gaussians that fit the frames.
    from: trust
    rows: [task, dependence]
    measure: [accuracy, score_gain]
    intervals: false
    digits: 2
  head_start:
    study: true
    title: Dev accuracy by the iteration's start and the frames of noise at each end
    caption: The HMM stays the same.
    from: head_starts
    rows: head_start
    columns: noise_frames
    labels: {noise_frames: {10: 10 frames, 20: 20 frames}}
    measure: accuracy
  time:
    title: Decoding time
    caption: >-
      CPU time on one core of the machine that ran the experiment; a frame is 10,000 µs of
      speech. The front end includes enhancement. The searches are unpruned Viterbi, and include the Gaussians.
    from: times
    where: {system: [hmm, sldm+hmm, sldm+cmhmm, sldm+cmhmm_table]}
    measure: [front_end, search, total, search_operations, total_operations]
    headings: {front_end: Front end (µs per frame)}
    digits: 1
  memory:
    title: Parameter memory
    caption: >-
      At four bytes a number. Our table holds only the pairs of states that followed each other in
      training; the last row, which is only counted, is the table that the paper sets out to avoid.
    from: sizes
    where: {system: [sldm+hmm, sldm+cmhmm, sldm+cmhmm_table, full_table]}
    measure: [hmm, added, state_map, working]
    digits: 0

figures:
  over_snr:
    kind: lines
    title: Word accuracy over SNR
    where: {task: main, system: [hmm_usual_floor, sldm+hmm_usual_floor, sldm+cmhmm_usual_floor, hmm, sldm+hmm, sldm+cmhmm]}
    measure: accuracy
    x: snr
    series: system
  over_snr_by_noise:
    study: true
    kind: lines
    title: Word accuracy in each noise
    where: {task: main, set: [A, B], system: [hmm, sldm+hmm, sldm+cmhmm, sldm+cmhmm_table]}
    measure: accuracy
    x: snr
    series: system
    panels: role
  spectra:
    study: true
    kind: images
    title: One test string, before and after enhancement
    caption: Mel spectra, as far as the 13 static cepstra keep them.
    from: spectra
    publish_from: demo
    rows: mix
    columns: view
    x_step: 0.01
    x_label: Time (s)
    y_label: Mel channel
    value_label: Level (dB)
  em:
    study: true
    kind: lines
    title: EM training of the two SLDMs
    from: em
    measure: log_likelihood
    x: epoch
    panels: sldm
  floor:
    study: true
    kind: lines
    title: Dev accuracy over the variance floor
    caption: Each point has its own insertion penalty.
    from: floors
    measure: accuracy
    x: floor
    log_x: true
    series: fold
    panels: task
  acoustic_scale:
    study: true
    kind: lines
    title: Dev accuracy over the acoustic scale
    caption: >-
      The scale flattens each Gaussian inside the sum of eq. 14, as well as the prediction. The
      line that ignores the previous frame shows that flattening alone; at a scale of 1 it is the HMM.
    from: trials
    where: {form: [predicted, table, forgetful], penalty_step: 0, hmm: tuned}
    measure: accuracy
    x: acoustic_scale
    log_x: true
    series: form
  prediction:
    study: true
    kind: lines
    title: Does the previous frame predict the mixture weights?
    caption: >-
      Noisy dev speech at an acoustic scale of 1, where the CMHMM is a proper density, with only the
      previous frame's evidence scaled. A gain in the best path's log-likelihood means that the
      CMHMM describes unseen speech better than the HMM does.
    from: trials
    where: {form: [decoupled, decoupled_table]}
    measure: [score_gain, accuracy]
    x: dependence
    log_x: true
    series: form

claims:
  enhancement_a: &enhancement
    text: Enhancement lifts accuracy on set A.
    where: {task: main, set: A}
    measure: accuracy
    system: sldm+hmm_usual_floor
    baseline: hmm_usual_floor
    paper: {baseline: 60.37, system: 79.87}
    size: {points: 20}
    diagnostic: >-
      The enhancer assumes a steady noise that the utterance's ends reveal. It should gain most in
      steady noises, and leave clean speech as it is. A stronger baseline leaves it less to gain.
    see: [over_snr_by_noise, protocol, spectra, floor]
  enhancement_b:
    <<: *enhancement
    text: Enhancement lifts accuracy on set B.
    where: {task: main, set: B}
    paper: {baseline: 56.37, system: 79.16}
  cmhmm_a: &cmhmm
    text: The CMHMM adds to the enhancer's gain on set A.
    where: {task: main, set: A}
    measure: accuracy
    system: sldm+cmhmm_usual_floor
    baseline: sldm+hmm_usual_floor
    paper: {baseline: 79.87, system: 81.24}
    diagnostic: >-
      A faulty search or predictor would not raise the likelihood of unseen speech. The paper has
      one scale for the prediction and for the frame's own density. The diagnostics vary the two
      apart, and show whether a gain in likelihood brings one in accuracy.
    see: [by_corpus, trust, prediction, acoustic_scale, searches]
  cmhmm_b:
    <<: *cmhmm
    text: The CMHMM adds to the enhancer's gain on set B.
    where: {task: main, set: B}
    paper: {baseline: 79.16, system: 79.67}
  enhancement_tuned_floor:
    text: Enhancement still helps an HMM whose variance floor is tuned for noise.
    origin: ours
    where: {task: main, set: [A, B]}
    measure: accuracy
    system: sldm+hmm
    baseline: hmm
    see: [over_snr_by_noise, floor]
  cmhmm_tuned_floor:
    text: With that floor, the CMHMM adds to the enhancer's gain.
    origin: ours
    where: {task: main, set: [A, B]}
    measure: accuracy
    system: sldm+cmhmm
    baseline: sldm+hmm
    see: [prediction, acoustic_scale, searches]
  similar_cost: &cost
    text: The system with the CMHMM costs about as much time as that with the HMM (within twice).
    kind: equivalent
    from: times
    measure: total
    work: total_operations
    system: sldm+cmhmm
    baseline: sldm+hmm
    ratio: 2
    samples: repeat
    diagnostic: >-
      Both searches score the same Gaussians. The CMHMM must then mix them again at each node of
      the graph, which weighs the more, the faster the scoring is.
    see: time
  similar_search:
    <<: *cost
    text: The CMHMM's search alone takes no considerable extra time (within twice the HMM's).
    measure: search
    work: search_operations
  less_memory: &memory
    text: Prediction by an SLDM needs fewer parameters than a table of all pairs of Gaussians.
    kind: lower
    from: sizes
    measure: added
    system: sldm+cmhmm
    baseline: full_table
    exact: true
    diagnostic: >-
      The table grows with the square of the number of Gaussians, while the SLDM has a fixed size:
      it saves nothing in a small model.
    see: memory
  small_state_map:
    text: The mapping P(s|q), all that the paper counts as added memory, is under a tenth of the HMM's size.
    kind: equivalent
    from: sizes
    measure: with_state_map
    system: sldm+cmhmm
    baseline: sldm+hmm
    ratio: 1.1
    exact: true
    diagnostic: It holds a number for each state and regime, beside 79 for each Gaussian.
    see: memory
  less_memory_than_sparse:
    <<: *memory
    text: Prediction needs fewer parameters than a table of the pairs that occur.
    origin: ours
    baseline: sldm+cmhmm_table
    diagnostic: >-
      In left-to-right models few pairs of states can follow each other. The paper counts only
      P(s|q) as added memory, but the 39-dimensional SLDM is not the enhancer's and is counted here.
