title: From monophones to speaker-adapted triphones
findings: docs/recogniser.md
smallest_effect: {reduction: 5}
summary: >-
  Each system starts from the alignment of the one before. All use beam search with one language
  model, and the dev set chooses each one's LM scale and insertion penalty from its lattices. The SAT
  systems share one first pass and rescore its lattices. The dev set chooses the best among them,
  with or without MLLR. The claims here are ours, not a paper's.
departures:
  - This run has the design of release 7d6187f and not today's, as a file or an override needs that release's graph.
  - >-
    Speed perturbation, and the sizes for small corpora, were added after a first result on
    AN4's test set had been seen. They were chosen on held-out training speakers.
labels:
  system: &systems
    monophone: Monophones
    triphone: Tied triphones
    lda_mllt: LDA and MLLT
    sat: Speaker-adaptive training
    sat_mce: SAT + MCE
    sat_mmi: SAT + boosted MMI
    sat+means: SAT + MLLR
    sat_mce+means: SAT + MCE + MLLR
    sat_mmi+means: SAT + boosted MMI + MLLR
    best: Best on the dev set
  acoustic_model: *systems
headings:
  acoustic_model: System
  states: Tied states
  gaussians: Gaussians
  words: Vocabulary
  arcs: HCLG arcs
  log_likelihood: Log-likelihood per frame
  loss: MCE loss
  mutual_information: Boosted MMI objective per frame
tables:
  errors:
    title: WER on the test set
    against: sat
  sizes:
    title: Sizes
    from: sizes
    rows: acoustic_model
    measure: [states, gaussians, words, arcs]
    digits: 0
figures:
  errors:
    kind: dots
    title: WER on the test set
  likelihood:
    kind: lines
    title: Viterbi training
    caption: Only monophones and triphones score the same features, so no other curves can be compared.
    from: history
    where: {trainer: viterbi, system: [monophone, triphone, lda_mllt, sat]}
    measure: log_likelihood
    x: epoch
    series: system
  mce:
    kind: lines
    title: MCE training
    from: history
    where: {trainer: gpd, system: sat_mce}
    measure: loss
    x: epoch
  mmi:
    kind: lines
    title: Boosted MMI training
    from: history
    where: {trainer: mmi, system: sat_mmi}
    measure: mutual_information
    x: epoch
claims:
  triphones:
    text: Tied triphones beat monophones.
    system: triphone
    baseline: monophone
  lda_mllt:
    text: LDA and MLLT beat derivatives.
    system: lda_mllt
    baseline: triphone
  sat:
    text: Speaker adaptation helps.
    system: sat
    baseline: lda_mllt
  mce:
    text: MCE beats maximum likelihood.
    system: sat_mce
    baseline: sat
  mmi:
    text: Boosted MMI beats maximum likelihood.
    system: sat_mmi
    baseline: sat
  best:
    text: The system that the dev set chose beats speaker-adaptive training alone.
    system: best
    baseline: sat
