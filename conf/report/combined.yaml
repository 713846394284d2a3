title: The five methods on one task
findings: docs/methods/combined.md
smallest_effect: {reduction: 10}
summary: >-
  One strong baseline: phone HMMs on MFCCs with per-speaker CMN, and a bigram from the
  training transcripts. Each method is added alone, and then combined with others. The dev set
  chooses the system called best, and the notes name its choices: first on the corpus's own split, then
  the others made in the cross-validation. The claims here are ours, not a paper's.
departures:
  - >-
    None of the papers used AN4, which is the corpus with data=open. Model sizes and learning rates were
    chosen on some of its training speakers, whom the cross-validation also tests.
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
studies: {noise: [babble, pink]}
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
  total: Recognition (µs per frame)
  train_error: Training WER with a unigram LM (%)
tables:
  all_speakers:
    title: WER on clean speech, as the claims have it
    caption: With data=open, three folds test all speakers, each with three seeds and its own choice of the best.
    from: all_speakers
    against: baseline
  ablation:
    title: WER on clean test speech
    where: {condition: clean}
    against: baseline
  dev:
    title: WER on the dev set, which chose the best
    from: dev
  cost:
    title: Cost
    caption: >-
      A discriminative pass decodes the training set. Recognition is CPU time, front end
      included. SOM systems also need a trained model for their first alignment.
    from: passes
    measure: [likelihood_passes, discriminative_passes]
    digits: 0
    beside: [{from: times, measure: total, digits: 1}]
  noise:
    study: true
    title: WER in noise
    where: {noise: [babble, pink]}
    columns: noise
    average: true
    against: baseline
figures:
  all_speakers:
    kind: dots
    title: WER on clean speech, as the claims have it
    from: all_speakers
    reference: {Baseline: {system: baseline}}
  ablation:
    kind: dots
    title: WER on clean test speech
    where: {condition: clean}
    reference: {Baseline: {system: baseline}}
  noise:
    study: true
    kind: dots
    title: WER in noise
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
    from: all_speakers
    where: &clean {condition: clean}
    see: all_speakers
  som:
    text: SOM initialisation helps.
    system: som
    baseline: baseline
    from: all_speakers
    where: *clean
    diagnostic: &small_test >-
      The table sets every system against the baseline, over all speakers and seeds.
    see: all_speakers
  lvq3:
    text: Segmental LVQ3 helps.
    system: lvq3
    baseline: baseline
    from: all_speakers
    where: *clean
    diagnostic: *small_test
    see: all_speakers
  ml_weights:
    text: ML stream weights beat weights of 1.
    system: ml_weights
    baseline: streams
    from: all_speakers
    where: *clean
    diagnostic: *small_test
    see: all_speakers
  gpd_weights:
    text: GPD stream weights beat weights of 1.
    system: gpd_weights
    baseline: streams
    from: all_speakers
    where: *clean
    diagnostic: *small_test
    see: all_speakers
  filters:
    text: Learned filters help.
    system: filters
    baseline: baseline
    from: all_speakers
    where: *clean
    diagnostic: *small_test
    see: [all_speakers, training]
  mce:
    text: String-level MCE helps.
    system: mce
    baseline: baseline
    from: all_speakers
    where: *clean
    diagnostic: *small_test
    see: [all_speakers, training]
  all:
    text: All methods for clean speech together beat MCE alone.
    system: all
    baseline: mce
    from: all_speakers
    where: *clean
    diagnostic: *small_test
    see: all_speakers
  enhancement:
    study: true
    text: Enhancement helps in noise.
    system: sldm
    baseline: baseline
    from: in_noise
    where: &in_either {noise: [babble, pink]}
  cmhmm:
    study: true
    text: The CMHMM adds to enhancement.
    system: sldm+cmhmm
    baseline: sldm
    from: in_noise
    where: *in_either
