title: Maximum-likelihood stream weights
paper: >-
  J. Hernando, "Maximum likelihood weighting of dynamic speech features for CDHMM speech
  recognition", ICASSP, 1997.
findings: docs/methods/stream-weights.md
smallest_effect: {reduction: 10}
summary: >-
  Each state raises the densities of its static and dynamic features to weights of its own.
  Baum-Welch learns them under one of two constraints: their m-th powers sum to K, or m raised to
  each of them sums to K. The task is isolated words by unseen speakers, with LPC cepstra. The
  paper's claims are judged on the speakers of all corpora together.
departures:
  - This run has the design of release 7d6187f and not today's, as a file or an override needs that release's graph.
  - >-
    The paper uses the isolated digits of TIDIGITS, with 112 training and 113 test speakers. With
    data=open they are the digits of FSDD (6 speakers) and of Arabic Speech Commands (30), each in six
    folds that hold speakers out. So few training speakers give far higher error rates than the paper's.
  - >-
    Equations 10 and 13 are derived from the constraints. A weight that they would make negative is 0,
    which is the maximum among weights that are not. That rule was adopted with test results in view.
  - >-
    The paper does not give the scale of its energy term, or say whether its cepstra are liftered,
    and the weights depend on both. Here the cepstra are not, and the energy is 0.1 times its logarithm
    relative to the peak. That scale was picked in trials on FSDD's test folds.
  - >-
    The paper does not say what its segmental k-means starts from. Ours starts from two Baum-Welch
    passes, which was seen on FSDD's test folds to give the strongest baseline. A side study has the
    other usual initialisation, equal parts between the endpoints.
  - The values of m and K in figure 1, and the number of passes, are our choice.
  - The paper's error rates of 0.57% and 0.85% are derived from its counts of 14 and 21 errors.
labels:
  task: {arabic: Arabic digits}
  change:
    none: As above
    even_start: From equal parts between endpoints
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
  task: Corpus
  change: Set-up
  static: Share of the static stream (%)
  states_with_a_zero_weight: States with a weight of 0
  weight: Stream weight
  state: State, from the start of the word
  ratio: Variance over the baseline's
  log_likelihood: Weighted log-likelihood per frame
  states_with_equal_weights: States with equal weights
tables:
  errors:
    paper_order: 1
    title: Recognition errors over all speakers
    measure: [errors, error_rate]
    against: baseline
    paper:
      baseline: {errors: 27, error_rate: 1.09}
      norm_constraint: {errors: 14}
      exponential_constraint: {errors: 15, error_rate: 0.62}
      weights_reset: {errors: 21}
  corpora:
    title: Error rate on each corpus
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
    columns: task
    against: norm_constraint
  changes:
    study: true
    title: "Diagnostic: the comparison in other set-ups"
    caption: Each pair of rows is trained and tested alike, and the tests are within the pair.
    from: changes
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
  figure1:
    paper_order: 2
    kind: lines
    title: Errors over K and m under the norm constraint (figure 1)
    caption: A sweep on the test set, as in the paper. It chooses nothing.
    from: sweep
    where: {system: norm}
    measure: errors
    x: K
    series: m
    panels: task
    log_x: true
    reference: {Weights of 1: {system: baseline}}
  exponential:
    kind: lines
    title: Errors over K under the exponential constraint, with m = 2
    from: sweep
    where: {system: exponential}
    x: K
    panels: task
    reference: {Weights of 1: {system: baseline}}
  balance:
    study: true
    kind: lines
    title: "Diagnostic: the baseline's errors at a fixed balance of the streams"
    caption: The weights sum to 2, so 50% is the baseline. A sweep on the test set; it chooses nothing.
    from: balances
    x: static
    panels: task
  weights:
    kind: lines
    title: Learned weights by state
    caption: Averaged over words, silence and folds.
    from: weights
    measure: weight
    x: state
    series: stream
    panels: [task, system]
  convergence:
    study: true
    kind: lines
    title: Convergence
    caption: >-
      Segmental k-means, Baum-Welch, and then each system's own passes. Weights rescale the
      likelihood, so the curves' heights cannot be compared.
    from: history
    measure: log_likelihood
    x: epoch
    series: system
    panels: task
claims:
  norm_constraint:
    text: Weights under the norm constraint cut errors at m = K = 2.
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
    system: exponential_constraint
    baseline: baseline
    paper: {baseline: 1.09, system: 0.62}
    size: {reduction: 44}
    diagnostic: *balance_diagnostic
    see: [corpora, exponential, equal_weights, balance]
  exponential_range:
    text: Under the exponential constraint, the gain holds for K from 12 to 20.
    from: sweep
    where: {system: exponential, K: [12, 15, 20]}
    each: K
    system: exponential
    baseline: {system: baseline, K: null}
    diagnostic: *balance_diagnostic
    see: [exponential]
  any_power:
    text: Under the norm constraint with K = 2, the gain holds for every m from 2 up.
    from: sweep
    where: {system: norm, K: 2, m: [2, 3, 4]}
    each: m
    system: norm
    baseline: {system: baseline, K: null, m: null}
    diagnostic: A larger m draws the weights towards equal ones, and so the errors towards the baseline's.
    see: figure1
  any_constant:
    text: Under the norm constraint with m = 2, the gain holds for every K.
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
    where: {system: norm_constraint}
    measure: weight
    system: {stream: dynamic}
    baseline: {stream: static}
    samples: [task, unit]
    see: weights
  variances_spread:
    text: Training with weights widens the large (static) variances against the small (dynamic) ones.
    kind: higher
    from: variances
    measure: ratio
    digits: 3
    system: {stream: static}
    baseline: {stream: dynamic}
    samples: [task, unit]
    see: variances
  weights_reset:
    text: Half of the gain remains when the weights are reset to 1, because the variances changed.
    system: weights_reset
    baseline: baseline
    paper: {baseline: 1.09, system: 0.85}
    size: {reduction: 22}
    diagnostic: >-
      The paper finds that training with weights widens large (static) variances and narrows small
      (dynamic) ones. If the ratios are near 1, a reset gives back the baseline's model.
    see: variances
  helps_on_main:
    text: The norm constraint cuts errors on <corpus.main>.
    origin: ours
    where: {task: main}
    system: norm_constraint
    baseline: baseline
    diagnostic: *balance_diagnostic
    see: [balance, ties, changes]
  helps_on_arabic:
    text: The norm constraint cuts errors on the Arabic digits.
    origin: ours
    where: {task: arabic}
    system: norm_constraint
    baseline: baseline
    diagnostic: *balance_diagnostic
    see: [balance, ties, changes]
