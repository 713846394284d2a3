# @package _global_
defaults:
  - /graph/speech
  - /lm: trigram
  - /graph/sat_ladder
  - /graph/studies/at_scale_in_noise
  - /report/at_scale
  - _self_
  - /features: mfcc

name: at_scale
choose_by: {system: stack}

# Two speaker-adapted systems search. Every other scores the lattices of one of them anew.
# `lda` is the triphone experiment's; `deltas` has the cepstra that streams and filters need.
ladders:
  lda: &lda {ladder: lda, trained: sat, features: projected, seen: adapted, rivals: rivals}
  deltas: &deltas {ladder: deltas, trained: sat_deltas, features: features, seen: renewed, rivals: rivals_deltas}

# What the dev set tries, and then the systems, each of which is the best of some of those.
candidates:
  sat: {<<: *lda, model: sat.model}
  kmeans: {<<: *lda, model: "restarted[start=kmeans]"}
  som: {<<: *lda, model: "restarted[start=som]"}
  lvq3: {<<: *lda, model: lvq3}
  mce: {<<: *lda, model: mce}
  mmi: {<<: *lda, model: mmi}
  sat_deltas: {<<: *deltas, model: sat_deltas.model}
  deltas: {<<: *deltas, model: deltas}
  streams: {<<: *deltas, model: streams}
  ml_weights_2: {<<: *deltas, model: "ml_weights[power=2]"}
  ml_weights_4: {<<: *deltas, model: "ml_weights[power=4]"}
  ml_weights_8: {<<: *deltas, model: "ml_weights[power=8]"}
  exponents_global: {<<: *deltas, model: "exponents[tying=global]"}
  exponents_unit: {<<: *deltas, model: "exponents[tying=unit]"}
  exponents_state: {<<: *deltas, model: "exponents[tying=state]"}
  ml_filters: {<<: *deltas, model: ml_filters}
  deltas_mce: {<<: *deltas, model: deltas_mce}
  filters_mce: {<<: *deltas, model: filters_mce}
systems:
  sat: {<<: *lda, among: [sat]}
  kmeans: {<<: *lda, among: [kmeans]}
  som: {<<: *lda, among: [som]}
  lvq3: {<<: *lda, among: [lvq3]}
  mce: {<<: *lda, among: [mce]}
  mmi: {<<: *lda, among: [mmi]}
  sat_deltas: {<<: *deltas, among: [sat_deltas]}
  deltas: {<<: *deltas, among: [deltas]}
  streams: {<<: *deltas, among: [streams]}
  ml_weights: {<<: *deltas, among: [ml_weights_2, ml_weights_4, ml_weights_8]}
  exponents: {<<: *deltas, among: [exponents_global, exponents_unit, exponents_state]}
  ml_filters: {<<: *deltas, among: [ml_filters]}
  deltas_mce: {<<: *deltas, among: [deltas_mce]}
  filters_mce: {<<: *deltas, among: [filters_mce]}

# A stack goes on from the density that dev likes best, and dev then chooses what to add to it.
stacks:
  lda_base: {<<: *lda, model: "base[ladder=lda]"}
  lda+lvq3: {<<: *lda, model: "stack_lvq3[ladder=lda]"}
  lda+mce: {<<: *lda, model: "stack_mce[ladder=lda,after=base]"}
  lda+lvq3+mce: {<<: *lda, model: "stack_mce[ladder=lda,after=lvq3]"}
  deltas_base: {<<: *deltas, model: "base[ladder=deltas]"}
  deltas+lvq3: {<<: *deltas, model: "stack_lvq3[ladder=deltas]"}
  deltas+mce: {<<: *deltas, model: "stack_mce[ladder=deltas,after=base]"}
  deltas+lvq3+mce: {<<: *deltas, model: "stack_mce[ladder=deltas,after=lvq3]"}
  deltas+filters+mce: {<<: *deltas, model: "stack_filters[after=base]"}
  deltas+lvq3+filters+mce: {<<: *deltas, model: "stack_filters[after=lvq3]"}
stacked_systems:
  stack: {<<: *lda, among: [lda_base, lda+lvq3, lda+mce, lda+lvq3+mce]}
  stack_deltas: {<<: *deltas, among: [deltas_base, deltas+lvq3, deltas+mce, deltas+lvq3+mce, deltas+filters+mce, deltas+lvq3+filters+mce]}

passes: {epochs: 8, variance_prior: 10}       # of maximum likelihood, on the ladder's alignment
lvq3: {epochs: 2, variance_prior: 10}
exponents: {rate: 0.001, epochs: 2}
filters: {rate: 0.04, prior: 100}

graph:
  # The second ladder. Its derivatives are made anew from the adapted cepstra, as a filter makes them.
  sat_deltas:
    use: {stage: "${graph.sat.stage}", params: "${graph.sat.params}"}
    inputs: {model: triphones.model, features: features, alignment: lda.alignment}
  adapted_deltas:
    keep: false
    stage: training.adaptation.adapt_training
    inputs: {features: features, transforms: sat_deltas.transforms}
  rivals_deltas:
    stage: refinement.lattices.find_rivals
    inputs: {model: sat_deltas.model, features: adapted_deltas, alignment: sat_deltas.alignment}
  statics:
    keep: false
    stage: features.projection.first_stream
    inputs: {features: adapted_deltas}
  scaled:  # small units make the log densities positive, as the formula of ML weights needs
    stage: features.normalization.rescale
    inputs: {features: statics}
    params: {factor: 0.01}
  renewed:
    keep: false
    stage: features.dynamics.add_deltas
    inputs: {features: scaled}
  windows:
    keep: false
    stage: features.windows.stack_windows
    inputs: {features: scaled}
    params: {orders: 2}

  # Fresh mixtures of the ladder's sizes, from k-means or from a map of each state's frames.
  segmented:
    for_each: &clean {ladder: {lda: "${ladders.lda}", deltas: "${ladders.deltas}"}}
    stage: initialization.segmentation.segment_as_aligned
    inputs: {model: <ladder.trained>.model, features: <ladder.features>, alignment: <ladder.trained>.alignment}
  started:
    for_each:
      start: {kmeans: {stage: kmeans.kmeans_start}, som: {stage: som.som_start}}
    stage: initialization.<start.stage>
    inputs: {model: <ladder.trained>.model, features: <ladder.seen>, segmentation: segmented}
    params: {mixtures: null, seed: "${seed}"}
  restarted:
    stage: training.reestimation.train
    inputs: {model: "started[ladder=lda]", features: adapted, alignment: sat.alignment}
    params: "${passes}"
  deltas:
    stage: training.reestimation.train
    inputs: {model: "started[ladder=deltas,start=kmeans]", features: renewed, alignment: &aligned sat_deltas.alignment}
    params: "${passes}"

  # Three streams. ML weights get as many passes as their control.
  separated:
    stage: training.stream_weights.separate_streams
    inputs: {model: deltas, features: renewed}
  streams_start:
    stage: training.reestimation.train
    inputs: {model: separated, features: renewed, alignment: *aligned}
    params: "${passes}"
  streams:
    stage: training.reestimation.train
    inputs: {model: streams_start, features: renewed, alignment: *aligned}
    params: {epochs: 2, variance_prior: "${passes.variance_prior}"}
  ml_weights:
    for_each: {power: [2, 4, 8]}
    stage: training.stream_weights.train_stream_weights
    inputs: {model: streams_start, features: renewed, alignment: *aligned}
    params: {power: <power>, constant: 3, epochs: 2, variance_prior: "${passes.variance_prior}"}
  exponents:
    for_each: {tying: [global, unit, state]}
    stage: refinement.exponents.train_exponents
    inputs: {model: streams, features: renewed, grammar: rivals_deltas, rate_scale: rivals_deltas.mean_frames}
    params: {tying: <tying>, rate: "${exponents.rate}", epochs: "${exponents.epochs}", decay_every: null,
             slope: "${graph.mce.params.slope}", batch: "${graph.mce.params.batch}", seed: "${seed}"}

  with_filters:
    stage: training.filters.add_filters
    inputs: {model: deltas, features: windows}
  ml_filters:
    stage: training.filters.train_filters
    inputs: {model: with_filters, features: windows, alignment: *aligned}
    params: {epochs: 3, prior: "${filters.prior}", variance_prior: "${passes.variance_prior}"}
  deltas_mce:
    use: &by_mce {stage: "${graph.mce.stage}", params: "${graph.mce.params}"}
    inputs: {model: deltas, features: renewed, grammar: rivals_deltas, rate_scale: rivals_deltas.mean_frames}
  filters_mce:
    use: *by_mce
    inputs: {model: with_filters, features: windows, grammar: rivals_deltas, rate_scale: rivals_deltas.mean_frames}
    params: &with_filters {rates: {means: "${graph.mce.params.rates.means}", filters: "${filters.rate}"}}
  lvq3:
    stage: refinement.lvq.train_segmental_lvq3
    inputs: {model: sat.model, features: adapted, grammar: rivals}
    params: "${lvq3}"

  # Each ladder's search.
  habits:
    for_each: {ladder: "${ladders}"}
    stage: language.habits.learn_habits
    inputs: {model: <ladder.trained>.model, features: varied, alignment: <ladder.trained>.alignment}
  network:
    stage: language.compiled_grammar.compile_grammar
    inputs: {model: <ladder.trained>.model, features: spelled, ngrams: ngrams, habits: habits}
  compiled:
    stage: language.compiled_grammar.with_beam
    inputs: {grammar: network}
    params: "${search}"
  searcher:
    stage: decoding.adaptive.make_adaptive_recognizer
    inputs: {trained: <ladder.trained>, grammar: compiled}
  searched:
    for_each: {<<: *clean, split: [dev, test]}
    stage: decoding.searched.search_split
    inputs: {recognizer: searcher, features: <ladder.features>}
    params: {split: <split>}

  # Each method alone.
  candidate:
    for_each: {candidate: "${candidates}"}
    stage: copy.copy            # only gives each model its name
    inputs: {x: <candidate.model>}
  rescorer:
    stage: decoding.adaptive.make_adaptive_recognizer
    inputs: &rescoring {model: candidate, trained: <candidate.trained>, grammar: "compiled[ladder=<candidate.ladder>]"}
  recognizer:
    stage: decoding.tuning.tune_recognizer
    inputs: &on_dev {recognizer: rescorer, features: <candidate.features>, searched: "searched[ladder=<candidate.ladder>,split=dev]"}
  tried:
    stage: decoding.searched.decode_searched
    inputs: {<<: *on_dev, recognizer: recognizer}
  chosen:
    for_each: {system: "${systems}"}
    stage: decoding.choice.choose_recognizer
    gather: {dev: {from: tried, over: [candidate]}, recognizers: {from: recognizer, over: [candidate]}}
    params: {among: <system.among>}

  # The stacks.
  base:
    for_each:
      ladder:
        lda: {<<: *lda, bases: [sat, kmeans, som]}
        deltas:
          <<: *deltas
          bases: [deltas, streams, ml_weights_2, ml_weights_4, ml_weights_8, exponents_global, exponents_unit, exponents_state]
    stage: decoding.choice.choose_model
    gather: {dev: {from: tried, over: [candidate]}, models: {from: candidate, over: [candidate]}}
    params: {among: <ladder.bases>}
  stack_lvq3:
    stage: refinement.lvq.train_segmental_lvq3
    inputs: {model: base, features: <ladder.seen>, grammar: <ladder.rivals>}
    params: "${lvq3}"
  stack_mce:
    for_each: &after {after: {base: {model: base}, lvq3: {model: stack_lvq3}}}
    use: *by_mce
    inputs: {model: <after.model>, features: <ladder.seen>, grammar: <ladder.rivals>, rate_scale: <ladder.rivals>.mean_frames}
  stack_with_filters:
    for_each: *after
    stage: training.filters.add_filters
    inputs: {model: "<after.model>[ladder=deltas]", features: windows}
  stack_filters:
    use: *by_mce
    inputs: {model: stack_with_filters, features: windows, grammar: rivals_deltas, rate_scale: rivals_deltas.mean_frames}
    params: *with_filters
  stack_rescorer:
    for_each: {candidate: "${stacks}"}
    stage: decoding.adaptive.make_adaptive_recognizer
    inputs: {<<: *rescoring, model: <candidate.model>}
  stack_recognizer:
    stage: decoding.tuning.tune_recognizer
    inputs: {<<: *on_dev, recognizer: stack_rescorer}
  stack_tried:
    stage: decoding.searched.decode_searched
    inputs: {<<: *on_dev, recognizer: stack_recognizer}
  stack_chosen:
    for_each: {system: "${stacked_systems}"}
    stage: decoding.choice.choose_recognizer
    gather: {dev: {from: stack_tried, over: [candidate]}, recognizers: {from: stack_recognizer, over: [candidate]}}
    params: {among: <system.among>}

  decoded:
    for_each:
      round: {alone: {chosen: chosen}, stacked: {chosen: stack_chosen}}
      split: [dev, test]
    stage: decoding.searched.decode_searched
    inputs: {recognizer: <round.chosen>.recognizer, features: <system.features>, searched: "searched[ladder=<system.ladder>]"}
  parameters:
    for_each: {round: "${graph.decoded.for_each.round}"}
    stage: decoding.cost.count_parameters
    inputs: {recognizer: <round.chosen>.recognizer}

outputs:
  errors: [{from: "decoded[split=test]"}, {from: "noisy_decoded[part=A]"}, {from: "noisy_decoded[part=B]"}]
  dev_errors: [{from: "decoded[split=dev]"}, {from: "noisy_decoded[part=dev]"}]
  candidates: [{from: tried}, {from: stack_tried}, {from: noisy_tried}]
  parameters: [{from: parameters}, {from: noisy_parameters}]
  history:
    - {from: restarted.history, labels: {system: <start>}}
    - {from: lvq3.history, labels: {system: lvq3}}
    - {from: mce.history, labels: {system: mce}}
    - {from: deltas_mce.history, labels: {system: deltas_mce}}
    - {from: filters_mce.history, labels: {system: filters_mce}}
    - {from: exponents.history, labels: {system: exponents_<tying>}}
  # A system's training is what it adds to the one that it is made from. A grid counts with one point.
  seconds:
    - {seconds_of: "searched[split=test,ladder=lda]", labels: {system: sat, work: search}}
    - {seconds_of: "searched[split=test,ladder=deltas]", labels: {system: sat_deltas, work: search}}
    - {seconds_of: "decoded[split=test]", labels: {work: rescoring}}
    - {seconds_of: "started[ladder=lda]", labels: {system: <start>, work: start}}
    - {seconds_of: "started[ladder=deltas,start=kmeans]", labels: {system: deltas, work: start}}
    - {seconds_of: rivals, labels: {system: sat, work: rivals}}
    - {seconds_of: rivals_deltas, labels: {system: sat_deltas, work: rivals}}
    - {seconds_of: restarted, labels: {system: <start>, work: training}}
    - {seconds_of: sat, labels: {system: sat, work: training}}
    - {seconds_of: lvq3, labels: {system: lvq3, work: training}}
    - {seconds_of: mce, labels: {system: mce, work: training}}
    - {seconds_of: mmi, labels: {system: mmi, work: training}}
    - {seconds_of: sat_deltas, labels: {system: sat_deltas, work: training}}
    - {seconds_of: deltas, labels: {system: deltas, work: training}}
    - {seconds_of: streams, labels: {system: streams, work: training}}
    - {seconds_of: "ml_weights[power=4]", labels: {system: ml_weights, work: training}}
    - {seconds_of: "exponents[tying=state]", labels: {system: exponents, work: training}}
    - {seconds_of: ml_filters, labels: {system: ml_filters, work: training}}
    - {seconds_of: deltas_mce, labels: {system: deltas_mce, work: training}}
    - {seconds_of: filters_mce, labels: {system: filters_mce, work: training}}
  models: [{from: "stack_chosen[system=stack].recognizer"}]
