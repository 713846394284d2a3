title: Maximum-likelihood stream weights
paper: >-
  J. Hernando, "Maximum likelihood weighting of dynamic speech features for CDHMM speech
  recognition", ICASSP, 1997.
findings: docs/methods/stream-weights.md
summary: >-
  Each state raises the densities of its static and dynamic features to weights of its own.
  Baum-Welch learns them under one of two constraints: their m-th powers sum to K, or m raised to
  each of them sums to K. The task is isolated words by unseen speakers, with LPC cepstra. The
  tests take utterances as samples: with few speakers, read the table of folds beside a verdict.
departures:
  - >-
    The paper uses the isolated digits of TIDIGITS, with 112 training and 113 test speakers. With
    data=open, six folds each hold speakers out and their results are pooled. FSDD leaves five
    training speakers a fold, so its error rates are far higher than the paper's.
  - >-
    Equations 10 and 13 are derived from the constraints. They are maxima only where both streams'
    expected log-likelihoods are positive. A state where one is not, or where a weight would not
    be positive, gets equal weights.
  - >-
    The paper does not give the scale of its energy term, which the weights depend on. Here it is
    0.1 times the log energy, relative to the utterance's peak.
  - The values of m and K in figure 1, and the number of passes, are our choice.
  - The paper's error rates of 0.57% and 0.85% are derived from its counts of 14 and 21 errors.
labels:
  system:
    baseline: Weights of 1
    norm_constraint: Norm constraint, m = K = 2
    exponential_constraint: Exponential constraint, m = 2, K = 15
    weights_reset: Norm constraint, then weights reset to 1
    norm: Norm constraint
    exponential: Exponential constraint
  stream: {static: Static, dynamic: Dynamic}
headings:
  weight: Stream weight
  state: State, from the start of the word
  ratio: Variance over the baseline's
  log_likelihood: Weighted log-likelihood per frame
  states_with_equal_weights: States with equal weights
tables:
  errors:
    title: Recognition errors
    measure: [errors, error_rate]
    against: baseline
    paper:
      baseline: {errors: 27, error_rate: 1.09}
      norm_constraint: {errors: 14}
      exponential_constraint: {errors: 15, error_rate: 0.62}
      weights_reset: {errors: 21}
  speakers:
    title: Error rate in each fold
    caption: The tests take utterances as samples; this shows whether speakers agree.
    columns: fold
    average: true
    intervals: false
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
    title: States where the formulas did not apply
    caption: They got equal weights. Mean over folds and passes.
    from: history
    where: {trainer: stream_weights}
    measure: states_with_equal_weights
    intervals: false
figures:
  figure1:
    kind: lines
    title: Errors over K and m under the norm constraint (figure 1)
    caption: A sweep on the test set, as in the paper. It chooses nothing.
    from: sweep
    where: {system: norm}
    x: K
    series: m
    log_x: true
    reference: {Weights of 1: {system: baseline}}
  exponential:
    kind: lines
    title: Errors over K under the exponential constraint, with m = 2
    from: sweep
    where: {system: exponential}
    x: K
    reference: {Weights of 1: {system: baseline}}
  weights:
    kind: lines
    title: Learned weights by state
    caption: Averaged over words, silence and folds.
    from: weights
    measure: weight
    x: state
    series: stream
    panels: system
  convergence:
    kind: lines
    title: Convergence
    caption: >-
      Segmental k-means, Baum-Welch, and then each system's own passes. Weights rescale the
      likelihood, so the curves' heights cannot be compared.
    from: history
    measure: log_likelihood
    x: epoch
    series: system
claims:
  norm_constraint:
    text: Weights under the norm constraint cut errors, by 48% at m = K = 2.
    system: norm_constraint
    baseline: baseline
    paper: {baseline: 1.09, system: 0.57}
    size: {reduction: 48}
    see: [figure1, speakers]
  exponential_constraint:
    text: Weights under the exponential constraint cut errors, by 44% at m = 2 and K = 15.
    system: exponential_constraint
    baseline: baseline
    paper: {baseline: 1.09, system: 0.62}
    size: {reduction: 44}
    diagnostic: >-
      A small K drives the static weight to zero. Few states with equal weights, and errors that
      fall as K grows, mean that the formula works and that the paper's K is too small here.
    see: [exponential, equal_weights, speakers]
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
    samples: unit
    see: weights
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
