title: The five methods on a speaker-adapted triphone system
findings: docs/methods/at-scale.md
family_wise: true
summary: >-
  Each method is added to speaker-adapted triphones, alone and then in the combination that the dev set chooses.
  Streams and filters need cepstra with derivatives, and the enhancer a power spectrum, so each has
  a matched baseline too. The claims are ours, and were fixed before the test set was decoded. The
  smallest effect of interest is 3% of the errors for a method that only changes training, and 5%
  for one that also makes recognition slower.
departures:
  - >-
    A system that shares its states with another rescores that one's lattices, and keeps its
    fMLLR transforms. It cannot find a path that they lack, and it trains on that one's alignment.
  - >-
    The results of SAT, MCE and boosted MMI on this test set were known from the triphone experiment
    before the claims were written. No other system here had been tested then.
  - >-
    SOM and LVQ3 work on each state's own mixture, not on tied codebooks. Where a mixture's size is a prime
    number, its map has only one row. A map is trained on 11,000 frames, and k-means on all. The streams are the
    cepstra and their two derivatives, where Potamianos and Graf have audio and video.
  - >-
    Each speaker is tested in four turns for each set, once in each noise, at 20, 15, 10 or 5 dB. A turn has a sixteenth of the
    utterances. Multi-condition training uses the noise recordings of set A, as in AURORA2, and no more
    speech than the others.
  - >-
    The tables and figures show each system's first seed, tuned on all dev speakers. The claims rest on ${runs.${data.name}} runs,
    each with its own seed and tuned on its own part of the dev speakers, so their intervals count both. The
    runs share the settings that the first chose on dev. The combinations and the systems for noise are trained with one seed.
  - >-
    All of these systems had been tested once when the runs were added, and when the rule for the LM scale and penalty
    was changed from the grid's best point to a weighted mean.
studies: {system: [plain, sldm, cmhmm, weak_cmhmm, multi, multi_sldm]}
labels:
  system:
    sat: SAT
    kmeans: k-means initialisation
    som: SOM initialisation
    lvq3: Segmental LVQ3
    mce: MCE
    mmi: Boosted MMI
    stack: Combination on LDA
    sat_deltas: SAT on derivatives
    deltas: Derivatives, k-means initialisation
    streams: Three streams, weights of 1
    ml_weights: Three streams, ML weights
    exponents: Three streams, GPD exponents
    ml_filters: Learned filters, ML
    deltas_mce: Derivatives, MCE
    filters_mce: Learned filters, MCE
    stack_deltas: Combination on derivatives
    plain: Clean training
    sldm: Enhancement
    cmhmm: Enhancement + CMHMM
    weak_cmhmm: Enhancement + CMHMM, weakened
    multi: Multi-condition training
    multi_sldm: Multi-condition + enhancement
  trainer: {gpd: MCE by GPD, segmental_lvq3: Segmental LVQ3}
  set: {A: Set A, B: Set B}
  condition: {set_A: Set A, set_B: Set B}
  work:
    start: Initialisation
    rivals: Denominator lattices
    training: Training
    regimes: State map
    enhancement: Enhancement
    search: First pass
    rescoring: Rescoring
headings:
  parameters: Parameters (thousands)
  seconds: s
  lm_scale: LM scale
  penalty: Penalty
  mutual_information: Boosted MMI objective per frame
  epoch: Pass
  loss: MCE loss
  log_likelihood: Log-likelihood per frame
  train_error: Training WER with a unigram LM (%)
tables:
  on_lda:
    title: WER and cost, on LDA features
    caption: &cost >-
      Times are CPU seconds. Training is what a system adds to the one that it is made from,
      and discriminative training needs the denominator lattices. A combination costs what its parts do, which the
      notes name. All share one first pass over the test set.
    where: &on_lda {system: [sat, kmeans, som, lvq3, mce, mmi, stack]}
    intervals: false
    beside:
      - {from: parameters, where: *on_lda, measure: parameters, digits: 0}
      - {from: seconds, where: *on_lda, measure: seconds, columns: work, digits: 0}
  on_derivatives:
    title: WER and cost, on cepstra with derivatives
    caption: *cost
    where: &on_deltas {system: [sat_deltas, deltas, streams, ml_weights, exponents, ml_filters, deltas_mce, filters_mce, stack_deltas]}
    intervals: false
    beside:
      - {from: parameters, where: *on_deltas, measure: parameters, digits: 0}
      - {from: seconds, where: *on_deltas, measure: seconds, columns: work, digits: 0}
  in_noise:
    study: true
    title: WER and cost in noise
    caption: Times are CPU seconds. Those of recognition are for one of the four parts of one set, an eighth of what is tested.
    where: &in_noise {system: [plain, sldm, cmhmm, weak_cmhmm, multi, multi_sldm]}
    columns: condition
    average: true
    intervals: false
    beside:
      - {from: parameters, where: *in_noise, measure: parameters, digits: 0}
      - {from: noisy_seconds, measure: seconds, columns: work, digits: 0, intervals: false}
  by_noise:
    study: true
    title: WER in each noise, from 5 to 20 dB
    from: errors_by_noise
    columns: [set, noise]
    intervals: false
  by_snr:
    study: true
    title: WER at each SNR, over all noises
    from: errors_by_noise
    columns: snr
    intervals: false
  enhancement_by_noise:
    study: true
    title: The errors that enhancement removes from a clean-trained system, by noise
    from: errors_by_noise
    where: {system: sldm}
    rows: [set, noise]
    measure: reduction
    against: plain
  runs:
    title: Each run's LM scale, penalty and WER
    from: runs
    where: {system: [sat, mce, mmi, lvq3]}
    rows: [system, lm_scale, penalty]
    intervals: false
    digits: 2
  candidates:
    title: Dev WER of every candidate
    from: candidates
    where: {system: [lvq3, mce, mmi, ml_weights, exponents, deltas_mce, filters_mce, stack, stack_deltas]}
    rows: [system, setting]
    intervals: false
    digits: 2
  noisy_candidates:
    study: true
    title: The same in noise
    caption: The number is the CMHMM's acoustic scale, or the weakened one's dependence.
    from: noisy_candidates
    rows: candidate
    intervals: false
    digits: 2
figures:
  clean:
    kind: dots
    title: WER on clean test speech
    where: {condition: clean}
    reference: {SAT: {system: sat}}
  noise:
    study: true
    kind: dots
    title: WER in noise
    where: *in_noise
    panels: condition
  over_snr:
    study: true
    kind: lines
    title: WER in each noise, over SNR
    caption: A point has eight speakers, and half a minute of each.
    from: errors_by_noise
    where: {system: [plain, sldm, cmhmm, multi]}
    x: snr
    series: system
    panels: noise
    intervals: false
  starts:
    kind: lines
    title: Training from the two initialisations
    from: history
    where: {system: [kmeans, som]}
    measure: log_likelihood
    x: epoch
    series: system
  discriminative:
    kind: lines
    title: MCE's errors on the training set, at each learning rate
    caption: >-
      Counted while each pass runs. These errors fall steeply at a good rate, while the table of candidates shows that
      the dev errors do not follow.
    from: passes
    where: {system: [mce, deltas_mce, filters_mce]}
    measure: train_error
    x: epoch
    series: setting
    panels: system
  lvq3:
    kind: lines
    title: Segmental LVQ3 on the training set
    caption: Each point is of the model with which the pass begins.
    from: passes
    where: {system: lvq3, setting: epochs_16}
    measure: [train_error, log_likelihood]
    x: epoch
  mmi:
    kind: lines
    title: Boosted MMI on the training set
    from: passes
    where: {system: mmi, setting: epochs_16}
    measure: mutual_information
    x: epoch
claims:
  ml_weights:
    text: ML stream weights beat weights of 1.
    from: runs
    system: ml_weights
    baseline: streams
    smallest_effect: &in_training {reduction: 3}
    follows: hernando.norm_constraint
  exponents:
    text: GPD stream exponents beat weights of 1.
    from: runs
    system: exponents
    baseline: streams
    smallest_effect: *in_training
  filters:
    text: Filters learned by MCE beat fixed derivatives under MCE.
    from: runs
    system: filters_mce
    baseline: deltas_mce
    smallest_effect: &in_recognition {reduction: 5}
    follows: chengalvarayan.best_against_conventional
  filters_beat_lda:
    text: Filters learned by MCE beat LDA under MCE.
    from: runs
    system: filters_mce
    baseline: mce
    smallest_effect: *in_recognition
  som:
    text: SOM initialisation beats k-means initialisation.
    from: runs
    system: som
    baseline: kmeans
    smallest_effect: *in_training
    follows: kurimo.som_converges_faster
  lvq3:
    text: Segmental LVQ3 beats maximum likelihood.
    from: runs
    system: lvq3
    baseline: sat
    smallest_effect: *in_training
    follows: kurimo.lvq3_beats_k_means_from_som
  mce:
    text: MCE beats maximum likelihood.
    from: runs
    system: mce
    baseline: sat
    smallest_effect: *in_training
    follows: chengalvarayan.mce_beats_ml_conventional
  mce_beats_mmi:
    text: MCE beats boosted MMI.
    from: runs
    system: mce
    baseline: mmi
    smallest_effect: *in_training
  stack:
    text: The combination that the dev set chose beats speaker-adaptive training alone.
    from: runs
    system: stack
    baseline: sat
    smallest_effect: *in_training
  enhancement:
    study: true
    text: Enhancement helps a system that was trained on clean speech.
    from: noisy_runs
    system: sldm
    baseline: plain
    smallest_effect: *in_recognition
    follows: windmann.enhancement_a
  cmhmm:
    study: true
    text: The CMHMM adds to enhancement.
    from: noisy_runs
    system: cmhmm
    baseline: sldm
    smallest_effect: *in_recognition
    follows: windmann.cmhmm_a
  enhancement_beats_multi:
    study: true
    text: Enhancement beats multi-condition training.
    from: noisy_runs
    system: sldm
    baseline: multi
    smallest_effect: *in_recognition
  enhancement_adds_to_multi:
    study: true
    text: Enhancement adds to multi-condition training.
    from: noisy_runs
    system: multi_sldm
    baseline: multi
    smallest_effect: *in_recognition
