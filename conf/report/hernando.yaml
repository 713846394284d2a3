title: Maximum-likelihood stream weights
paper: >-
  J. Hernando, "Maximum likelihood weighting of dynamic speech features for CDHMM speech
  recognition", ICASSP, 1997.
findings: docs/methods/stream-weights.md
smallest_effect: {reduction: 10}
summary: >-
  Each state raises the densities of its static and dynamic features to weights of its own.
  Baum-Welch learns them under one of two constraints: their m-th powers sum to K, or m raised to
  each of them sums to K. The task is digits by unseen speakers, with LPC cepstra. The paper's claims are judged on
  <corpus.main>, and every other corpus gets its own verdict too.
departures:
  - >-
    The paper uses the isolated digits of TIDIGITS, with 112 training and 113 test speakers. With data=open the corpus is
    Indonesian digits by 128 speakers, in six folds that hold speakers out. Its single digits are the paper's task, but give
    too few errors to decide most claims. So the claims are judged on all its utterances, which have one to seven digits, with a
    word loop. Each system's insertion penalty is tuned on a fifth of the fold's training speakers.
  - Two side studies have few speakers, and far more errors. They are the digits of FSDD (6) and of Arabic Speech Commands (30).
  - Results on the single digits, on FSDD and on the Arabic digits had been seen before this design was fixed.
  - >-
    Equations 10 and 13 are derived from the constraints. A weight that they would make negative is 0,
    which is the maximum among weights that are not. That rule was adopted with test results in view.
  - >-
    The paper does not give the scale of its energy term, or say whether its cepstra are liftered,
    and the weights depend on both. Here the cepstra are not, and the energy is 0.1 times its logarithm
    relative to the peak. That scale was picked in trials on FSDD's test folds.
  - >-
    The paper does not say what its segmental k-means starts from. On the Indonesian digits ours starts from equal parts
    between the endpoints, as HTK's does, which gave the stronger baseline on the corpus's training speakers. The other
    corpora start from two Baum-Welch passes. A side study has both starts for each.
  - The values of m and K in figure 1, and the number of passes, are our choice.
  - The paper's error rates of 0.57% and 0.85% are derived from its counts of 14 and 21 errors.
studies: {task: [fsdd, arabic]}
also_on: [single, fsdd, arabic]
labels:
  task: {main: <corpus.main>, single: Single digits, fsdd: FSDD, arabic: Arabic digits}
  change:
    even_start: From equal parts between endpoints
    flat_start: From two Baum-Welch passes
    smaller_units: Features times 0.1
    channel_removed: Per-speaker CMN
  system:
    baseline: Weights of 1
    norm_constraint: Norm constraint, m = K = 2
    exponential_constraint: Exponential constraint, m = 2, K = 15
    weights_reset: Norm constraint, then weights reset to 1
    tied: Norm constraint, one pair of weights for all states
    norm: Norm constraint
    exponential: Exponential constraint
  stream: {static: Static, dynamic: Dynamic}
headings:
  task: Task
  change: Set-up
  static: Share of the static stream (%)
  states_with_a_zero_weight: States with a weight of 0
  weight: Stream weight
  state: State, from the start of the word
  ratio: Variance over the baseline's
  log_likelihood: Weighted log-likelihood per frame
  states_with_equal_weights: States with equal weights
  stream_1_weight: Mean weight of the static stream
  stream_2_weight: Mean weight of the dynamic stream
  epoch: Pass
tables:
  errors:
    paper_order: 1
    title: "Section 4: recognition errors"
    caption: The paper tests 2,486 digits.
    where: {task: [main, single]}
    columns: task
    measure: [errors, error_rate]
    against: baseline
    intervals: false
    paper:
      baseline: {main: {error_rate: 1.09}, single: {errors: 27, error_rate: 1.09}}
      norm_constraint: {main: {error_rate: 0.57}, single: {errors: 14, error_rate: 0.57}}
      exponential_constraint: {main: {error_rate: 0.62}, single: {errors: 15, error_rate: 0.62}}
      weights_reset: {main: {error_rate: 0.85}, single: {errors: 21, error_rate: 0.85}}
  corpora:
    title: Error rate on each corpus
    digits: 2
    columns: task
    against: baseline
  speakers:
    study: true
    title: Error rate in each fold
    rows: [task, system]
    caption: A fold of FSDD is one speaker.
    columns: fold
    average: true
    intervals: false
  ties:
    study: true
    title: "Diagnostic: the learned weights, and their mean over the states"
    from: ties
    digits: 2
    columns: task
    against: norm_constraint
  changes:
    study: true
    title: "Diagnostic: the comparison in other set-ups"
    caption: Each pair of rows is trained and tested alike, and the tests are within the pair.
    from: changes
    digits: 2
    rows: [change, system]
    columns: task
    against: baseline
  changed_weights:
    study: true
    title: "Diagnostic: the mean learned weights in those set-ups"
    from: changed_weights
    measure: weight
    rows: change
    columns: [task, stream]
    intervals: false
    digits: 2
  variances:
    title: Variances after training under the norm constraint
    caption: >-
      A state's weight cancels from the maximum-likelihood update of its Gaussians, so weights can
      change the variances only by changing the alignment. A ratio of 1 means that they did not.
    from: variances
    rows: stream
    columns: task
    measure: ratio
    digits: 3
  equal_weights:
    study: true
    title: States where the formulas met a bound
    caption: Mean over folds and passes. A state gets equal weights if no stream's total is positive.
    from: history
    where: {trainer: stream_weights}
    measure: [states_with_a_zero_weight, states_with_equal_weights]
    rows: [task, system]
    intervals: false
figures:
  figure1: &figure1
    paper_order: 2
    kind: lines
    title: "Figure 1: errors on single digits over K and m, under the norm constraint"
    caption: >-
      A sweep on the test set, as in the paper; it chooses nothing. Of the paper's figure we know only what its text says: 14 errors
      at m = K = 2, and 12 at best. It tests about 1.5 times as many digits as we do.
    from: sweep
    where: {task: single, system: norm}
    measure: errors
    x: K
    series: m
    log_x: true
    intervals: false
    reference: {Weights of 1: {system: baseline}, "Paper, weights of 1": 27}
    paper: {2: {2: 14}}
  figure1_main:
    <<: *figure1
    paper_order: 3
    title: "Figure 1 on <corpus.main>, as error rates"
    caption: A sweep on the test set; it chooses nothing.
    where: {task: main, system: norm}
    measure: error_rate
    reference: {Weights of 1: {system: baseline}, "Paper, weights of 1": 1.09}
    paper: {2: {2: 0.57}}
  exponential:
    kind: lines
    title: Errors over K under the exponential constraint, with m = 2
    from: sweep
    where: {task: main, system: exponential}
    x: K
    reference: {Weights of 1: {system: baseline}, "Paper, weights of 1": 1.09}
    paper: {15: 0.62}
  balance:
    study: true
    kind: lines
    title: "Diagnostic: the baseline's errors at a fixed balance of the streams"
    caption: The weights sum to 2, so 50% is the baseline. A sweep on the test set; it chooses nothing.
    from: balances
    x: static
    series: task
    log_y: true
    intervals: false
  weights:
    kind: lines
    title: Learned weights by state
    caption: Averaged over words, silence and folds.
    from: weights
    where: {task: main}
    measure: weight
    x: state
    series: stream
    panels: system
  convergence:
    study: true
    kind: lines
    title: Convergence of the weights under the norm constraint
    caption: >-
      Both start at 1. If the first pass takes them most of the way, they follow from the baseline's likelihoods
      and not from the realignment.
    from: weight_passes
    where: {system: norm_constraint}
    measure: [stream_1_weight, stream_2_weight]
    x: epoch
    series: task
    intervals: false
claims:
  norm_constraint:
    text: Weights under the norm constraint cut errors at m = K = 2.
    where: {task: main}
    digits: 2
    system: norm_constraint
    baseline: baseline
    paper: {baseline: 1.09, system: 0.57}
    size: {reduction: 48}
    diagnostic: &balance_diagnostic >-
      The weights follow the streams' entropies, not their reliability. If tying them over the states
      changes little, they act as one balance, and help only where a fixed balance that low helps.
    see: [corpora, ties, balance, changes, changed_weights]
  exponential_constraint:
    text: Weights under the exponential constraint cut errors at m = 2 and K = 15.
    where: {task: main}
    digits: 2
    system: exponential_constraint
    baseline: baseline
    paper: {baseline: 1.09, system: 0.62}
    size: {reduction: 44}
    diagnostic: *balance_diagnostic
    see: [corpora, exponential, equal_weights, balance]
  exponential_range:
    text: Under the exponential constraint, the gain holds for K from 12 to 20.
    digits: 2
    from: sweep
    where: {task: main, system: exponential, K: [12, 15, 20]}
    each: K
    system: exponential
    baseline: {system: baseline, K: null}
    diagnostic: *balance_diagnostic
    see: [exponential]
  any_power:
    text: Under the norm constraint with K = 2, the gain holds for every m from 2 up.
    digits: 2
    from: sweep
    where: {task: main, system: norm, K: 2, m: [2, 3, 4]}
    each: m
    system: norm
    baseline: {system: baseline, K: null, m: null}
    diagnostic: A larger m draws the weights towards equal ones, and so the errors towards the baseline's.
    see: figure1
  any_constant:
    text: Under the norm constraint with m = 2, the gain holds for every K.
    where: {task: main}
    digits: 2
    from: sweep
    pairs:
      - [{system: norm, m: 2, K: 1}, baseline]
      - [{system: norm, m: 2, K: 2}, baseline]
      - [{system: norm, m: 2, K: 4}, baseline]
      - [{system: norm, m: 2, K: 8}, baseline]
    diagnostic: >-
      K scales all weights alike, which only shifts the balance with the transitions, so the
      curves should be nearly flat in K.
    see: figure1
  dynamic_features:
    text: The dynamic features get more weight than the static ones.
    kind: higher
    from: weights
    where: {task: main, system: norm_constraint}
    measure: weight
    system: {stream: dynamic}
    baseline: {stream: static}
    samples: unit
    see: weights
  variances_spread:
    text: Training with weights widens the large (static) variances against the small (dynamic) ones.
    where: {task: main}
    kind: higher
    from: variances
    measure: ratio
    digits: 3
    system: {stream: static}
    baseline: {stream: dynamic}
    samples: unit
    see: variances
  weights_reset:
    text: Half of the gain remains when the weights are reset to 1, because the variances changed.
    where: {task: main}
    digits: 2
    system: weights_reset
    baseline: baseline
    paper: {baseline: 1.09, system: 0.85}
    size: {reduction: 22}
    diagnostic: >-
      The paper finds that training with weights widens large (static) variances and narrows small
      (dynamic) ones. If the ratios are near 1, a reset gives back the baseline's model.
    see: variances
  helps_on_all:
    text: Over the speakers of all corpora together, the norm constraint cuts errors.
    origin: ours
    where: {task: [main, fsdd, arabic]}
    digits: 2
    system: norm_constraint
    baseline: baseline
    diagnostic: *balance_diagnostic
    see: [balance, ties, changes]
