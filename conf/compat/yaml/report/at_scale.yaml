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
  - This run has the design of release 7d6187f and not today's, as a file or an override needs that release's graph.
  - >-
    A system that shares its states with another rescores that one's lattices, and keeps its
    fMLLR transforms. It cannot find a path that they lack, and it trains on that one's alignment.
  - >-
    The results of SAT, MCE and boosted MMI on this test set were known from the triphone experiment
    before the claims were written. No other system here had been tested.
  - >-
    SOM and LVQ3 work on each state's own mixture, not on tied codebooks. A map of a prime number of
    units is a chain, and any map sees 11,000 frames where k-means sees all. The streams are the
    cepstra and their two derivatives, where Potamianos and Graf have audio and video.
  - >-
    Each speaker is tested in each noise once, at 20, 15, 10 or 5 dB, on a sixteenth of the
    utterances. Multi-condition training uses the noise recordings of set A, as in AURORA2, and no more
    speech than the others.
  - >-
    Each system is trained once, and its LM scale and insertion penalty are chosen once, on the dev speakers. The
    tests cover the test speakers, but neither the seeds nor that choice.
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
    title: Errors on the training set
    caption: A falling curve shows that the method does what it optimises. Epochs count from the model's initialisation.
    from: history
    where: {trainer: [gpd, segmental_lvq3]}
    measure: train_error
    x: epoch
    series: system
    panels: trainer
claims:
  ml_weights:
    text: ML stream weights beat weights of 1.
    system: ml_weights
    baseline: streams
    smallest_effect: &in_training {reduction: 3}
    follows: hernando.norm_constraint
  exponents:
    text: GPD stream exponents beat weights of 1.
    system: exponents
    baseline: streams
    smallest_effect: *in_training
  filters:
    text: Filters learned by MCE beat fixed derivatives under MCE.
    system: filters_mce
    baseline: deltas_mce
    smallest_effect: &in_recognition {reduction: 5}
    follows: chengalvarayan.best_against_conventional
  filters_beat_lda:
    text: Filters learned by MCE beat LDA under MCE.
    system: filters_mce
    baseline: mce
    smallest_effect: *in_recognition
  som:
    text: SOM initialisation beats k-means initialisation.
    system: som
    baseline: kmeans
    smallest_effect: *in_training
    follows: kurimo.som_converges_faster
  lvq3:
    text: Segmental LVQ3 beats maximum likelihood.
    system: lvq3
    baseline: sat
    smallest_effect: *in_training
    follows: kurimo.lvq3_beats_k_means_from_som
  mce:
    text: MCE beats maximum likelihood.
    system: mce
    baseline: sat
    smallest_effect: *in_training
    follows: chengalvarayan.mce_beats_ml_conventional
  mce_beats_mmi:
    text: MCE beats boosted MMI.
    system: mce
    baseline: mmi
    smallest_effect: *in_training
  stack:
    text: The combination that the dev set chose beats speaker-adaptive training alone.
    system: stack
    baseline: sat
    smallest_effect: *in_training
  enhancement:
    study: true
    text: Enhancement helps a system that was trained on clean speech.
    system: sldm
    baseline: plain
    smallest_effect: *in_recognition
    follows: windmann.enhancement_a
  cmhmm:
    study: true
    text: The CMHMM adds to enhancement.
    system: cmhmm
    baseline: sldm
    smallest_effect: *in_recognition
    follows: windmann.cmhmm_a
  enhancement_beats_multi:
    study: true
    text: Enhancement beats multi-condition training.
    system: sldm
    baseline: multi
    smallest_effect: *in_recognition
  enhancement_adds_to_multi:
    study: true
    text: Enhancement adds to multi-condition training.
    system: multi_sldm
    baseline: multi
    smallest_effect: *in_recognition
