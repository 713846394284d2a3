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
  deltas: &deltas {ladder: deltas, trained: sat_deltas, features: features, seen: scaled, rivals: rivals_deltas}

# A model with the axis `setting` is the one that errs least on dev.
systems:
  sat: {<<: *lda, model: sat.model}
  kmeans: {<<: *lda, model: "restarted[start=kmeans]"}
  som: {<<: *lda, model: "restarted[start=som]"}
  lvq3: {<<: *lda, model: lvq3}
  mce: {<<: *lda, model: mce_grid}
  mmi: {<<: *lda, model: mmi_grid}
  sat_deltas: {<<: *deltas, model: sat_deltas.model}
  deltas: {<<: *deltas, model: deltas}
  streams: {<<: *deltas, model: streams}
  ml_weights: {<<: *deltas, model: ml_weights}
  exponents: {<<: *deltas, model: exponents}
  ml_filters: {<<: *deltas, model: ml_filters}
  deltas_mce: {<<: *deltas, model: deltas_mce}
  filters_mce: {<<: *deltas, model: filters_mce}
# A stack goes on from the best of its `bases`, and dev then chooses what to add to that.
stacks:
  stack: {<<: *lda, bases: [sat, kmeans, som], model: stacked_on_lda}
  stack_deltas: {<<: *deltas, bases: [deltas, streams, ml_weights, exponents], model: stacked_on_deltas}

passes: {epochs: 8, variance_prior: 10}       # of maximum likelihood, on the ladder's alignment
grids:
  epochs: {epochs_2: 2, epochs_4: 4, epochs_8: 8, epochs_16: 16}
  rates:
    slowest: {means: 0.013, filters: 0.003}
    slow: {means: 0.04, filters: 0.01}
    middle: {means: 0.12, filters: 0.03}
    fast: {means: 0.36, filters: 0.09}
  powers: {power_2: 2, power_4: 4, power_8: 8}
  exponents:
    global_slow: {tying: global, rate: 1.0e-4}
    global_fast: {tying: global, rate: 1.0e-3}
    global_fastest: {tying: global, rate: 1.0e-2}
    unit_slow: {tying: unit, rate: 1.0e-5}
    unit_fast: {tying: unit, rate: 1.0e-4}
    state_slow: {tying: state, rate: 1.0e-4}
    state_fast: {tying: state, rate: 1.0e-3}

graph:
  # The second ladder.
  sat_deltas:
    use: {stage: "${graph.sat.stage}", params: "${graph.sat.params}"}
    inputs: {model: triphones.model, features: features, alignment: lda.alignment}
  adapted_deltas:
    keep: false
    stage: transform.fmllr.adapt_training
    inputs: {features: features, transforms: sat_deltas.transforms}
  rivals_deltas:
    stage: refinement.denominator_lattices.find_rivals
    inputs: {model: sat_deltas.model, features: adapted_deltas, alignment: sat_deltas.alignment}
  scaled:  # small units make the log densities positive, as the formula of ML weights needs
    stage: features.cmvn.rescale
    inputs: {features: adapted_deltas}
    params: {factor: 0.01}
  windows:
    keep: false
    stage: methods.filters.windows.stack_windows
    inputs: {features: scaled}
    params: {orders: 2, given: true}

  # Fresh mixtures of the ladder's sizes, from k-means or from a map of each state's frames.
  segmented:
    for_each: &clean {ladder: {lda: "${ladders.lda}", deltas: "${ladders.deltas}"}}
    stage: initialization.segmentation.segment_as_aligned
    inputs: {model: <ladder.trained>.model, features: <ladder.features>, alignment: <ladder.trained>.alignment}
  started:
    for_each:
      start: {kmeans: {stage: initialization.kmeans.kmeans_start}, som: {stage: methods.codebooks.som.som_start}}
    stage: <start.stage>
    inputs: {model: <ladder.trained>.model, features: <ladder.seen>, segmentation: segmented}
    params: {mixtures: null, seed: "${seed}"}
  restarted:
    stage: training.em.train
    inputs: {model: "started[ladder=lda]", features: adapted, alignment: sat.alignment}
    params: "${passes}"
  deltas:
    stage: training.em.train
    inputs: {model: "started[ladder=deltas,start=kmeans]", features: scaled, alignment: &aligned sat_deltas.alignment}
    params: "${passes}"

  # Three streams. ML weights get as many passes as their control.
  separated:
    stage: methods.streams.ml_weights.separate_streams
    inputs: {model: deltas, features: scaled}
  streams_start:
    stage: training.em.train
    inputs: {model: separated, features: scaled, alignment: *aligned}
    params: "${passes}"
  streams:
    stage: training.em.train
    inputs: {model: streams_start, features: scaled, alignment: *aligned}
    params: {epochs: 2, variance_prior: "${passes.variance_prior}"}
  ml_weights:
    for_each: {setting: "${grids.powers}"}
    stage: methods.streams.ml_weights.train_stream_weights
    inputs: {model: streams_start, features: scaled, alignment: *aligned}
    params: {power: <setting.value>, constant: 3, epochs: 2, variance_prior: "${passes.variance_prior}"}
  exponents:
    for_each: {setting: "${grids.exponents}"}
    stage: methods.streams.exponents.train_exponents
    inputs: {model: streams, features: scaled, grammar: rivals_deltas, rate_scale: rivals_deltas.mean_frames}
    params: {tying: <setting.tying>, rate: <setting.rate>, epochs: 2, decay_every: null,
             slope: "${graph.mce.params.slope}", batch: "${graph.mce.params.batch}", seed: "${seed}"}

  with_filters:
    stage: methods.filters.training.add_filters
    inputs: {model: deltas, features: windows}
  ml_filters:
    stage: methods.filters.training.train_filters
    inputs: {model: with_filters, features: windows, alignment: *aligned}
    params: {epochs: 3, prior: 100, variance_prior: "${passes.variance_prior}"}

  # Discriminative training, against each ladder's lattices.
  mce_grid:
    for_each: &rates {setting: "${grids.rates}"}
    use: &by_mce {stage: "${graph.mce.stage}", params: "${graph.mce.params}"}
    inputs: ${graph.mce.inputs}
    params: &of_means {rates: {means: <setting.means>}}
  deltas_mce:
    for_each: *rates
    use: *by_mce
    inputs: &on_deltas {model: deltas, features: scaled, grammar: rivals_deltas, rate_scale: rivals_deltas.mean_frames}
    params: *of_means
  filters_mce:
    for_each: *rates
    use: *by_mce
    inputs: {<<: *on_deltas, model: with_filters, features: windows}
    params: {rates: <setting.value>}
  mmi_grid:
    for_each: &epochs {setting: "${grids.epochs}"}
    use: ${graph.mmi}
    params: {epochs: <setting.value>}
  lvq3:
    for_each: *epochs
    stage: methods.codebooks.segmental_lvq.train_segmental_lvq3
    inputs: {model: sat.model, features: adapted, grammar: rivals}
    params: {epochs: <setting.value>, variance_prior: "${passes.variance_prior}"}

  # Each ladder's search.
  habits:
    for_each: {ladder: "${ladders}"}
    stage: training.pron_probs.learn_habits
    inputs: {model: <ladder.trained>.model, features: varied, alignment: <ladder.trained>.alignment}
  network:
    stage: graph.decoding_graph.compile_grammar
    inputs: {model: <ladder.trained>.model, features: spelled, ngrams: ngrams, habits: habits}
  compiled:
    stage: graph.decoding_graph.with_beam
    inputs: {grammar: network}
    params: "${search}"
  searcher:
    stage: decoding.fmllr.make_adaptive_recognizer
    inputs: {trained: <ladder.trained>, grammar: compiled}
  searched:
    for_each: {<<: *clean, split: [dev, test]}
    stage: decoding.lattices.search_split
    inputs: {recognizer: searcher, features: <ladder.features>}
    params: {split: <split>}

  # Each method alone.
  candidate:
    for_each: {system: "${systems}"}
    stage: copy.copy            # only gives each model its name
    inputs: {x: <system.model>}
  rescorer:
    stage: decoding.fmllr.make_adaptive_recognizer
    inputs: &rescoring {model: candidate, trained: <system.trained>, grammar: "compiled[ladder=<system.ladder>]"}
  recognizer:
    stage: decoding.tuning.tune_recognizer
    inputs: &on_dev {recognizer: rescorer, features: <system.features>, searched: "searched[ladder=<system.ladder>,split=dev]"}
  tried:
    stage: decoding.lattices.decode_searched
    inputs: {<<: *on_dev, recognizer: recognizer}
  chosen:
    stage: decoding.selection.choose_recognizer
    gather: {dev: &settings {from: tried, over: [setting]}, recognizers: {from: recognizer, over: [setting]}}
    params: {role: <system>}

  # The stacks, with one point of each grid.
  chosen_model:
    stage: decoding.selection.choose_model
    gather: {dev: *settings, models: {from: candidate, over: [setting]}}
    params: {role: <system>}
  chosen_tried:
    stage: decoding.lattices.decode_searched
    inputs: {<<: *on_dev, recognizer: chosen.recognizer}
  base:
    for_each: {stack: "${stacks}"}
    stage: decoding.selection.choose_model
    gather: {dev: {from: chosen_tried, over: [system]}, models: {from: chosen_model, over: [system]}}
    params: {among: <stack.bases>, role: the start of <stack>}
  stack_lvq3:
    stage: methods.codebooks.segmental_lvq.train_segmental_lvq3
    inputs: {model: base, features: <stack.seen>, grammar: <stack.rivals>}
    params: {epochs: 4, variance_prior: "${passes.variance_prior}"}
  stack_mce:
    for_each: &after {after: {base: {model: base}, lvq3: {model: stack_lvq3}}}
    use: *by_mce
    inputs: {model: <after.model>, features: <stack.seen>, grammar: <stack.rivals>, rate_scale: <stack.rivals>.mean_frames}
    params: {rates: {means: "${grids.rates.middle.means}"}}
  stack_with_filters:
    for_each: *after
    stage: methods.filters.training.add_filters
    inputs: {model: "<after.model>[stack=stack_deltas]", features: windows}
  stack_filters:
    use: *by_mce
    inputs: {<<: *on_deltas, model: stack_with_filters, features: windows}
    params: {rates: "${grids.rates.middle}"}
  stacked_on_lda:
    for_each:
      setting:
        nothing: {model: "base[stack=stack]"}
        lvq3: {model: "stack_lvq3[stack=stack]"}
        mce: {model: "stack_mce[stack=stack,after=base]"}
        lvq3+mce: {model: "stack_mce[stack=stack,after=lvq3]"}
    stage: copy.copy
    inputs: {x: <setting.model>}
  stacked_on_deltas:
    for_each:
      setting:
        nothing: {model: "base[stack=stack_deltas]"}
        lvq3: {model: "stack_lvq3[stack=stack_deltas]"}
        mce: {model: "stack_mce[stack=stack_deltas,after=base]"}
        lvq3+mce: {model: "stack_mce[stack=stack_deltas,after=lvq3]"}
        filters+mce: {model: "stack_filters[after=base]"}
        lvq3+filters+mce: {model: "stack_filters[after=lvq3]"}
    stage: copy.copy
    inputs: {x: <setting.model>}
  stack_rescorer:
    for_each: {system: "${stacks}"}
    stage: decoding.fmllr.make_adaptive_recognizer
    inputs: {<<: *rescoring, model: <system.model>}
  stack_recognizer:
    stage: decoding.tuning.tune_recognizer
    inputs: {<<: *on_dev, recognizer: stack_rescorer}
  stack_tried:
    stage: decoding.lattices.decode_searched
    inputs: {<<: *on_dev, recognizer: stack_recognizer}
  stack_chosen:
    stage: decoding.selection.choose_recognizer
    gather: {dev: {from: stack_tried, over: [setting]}, recognizers: {from: stack_recognizer, over: [setting]}}
    params: {role: <system>}

  decoded:
    for_each:
      round: &rounds {alone: {chosen: chosen}, stacked: {chosen: stack_chosen}}
      split: [dev, test]
    stage: decoding.lattices.decode_searched
    inputs: {recognizer: <round.chosen>.recognizer, features: <system.features>, searched: "searched[ladder=<system.ladder>]"}
  parameters:
    for_each: {round: *rounds}
    stage: decoding.cost.count_parameters
    inputs: {recognizer: <round.chosen>.recognizer}

outputs:
  errors: [{from: "decoded[split=test]"}, {from: "noisy_decoded[part=test]"}]
  dev_errors: [{from: "decoded[split=dev]"}, {from: "noisy_decoded[part=dev]"}]
  candidates: [{from: tried}, {from: stack_tried}]
  parameters: [{from: parameters}, {from: noisy_parameters}]
  history: [{from: chosen_model.history}]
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
    - {seconds_of: "lvq3[setting=epochs_4]", labels: {system: lvq3, work: training}}
    - {seconds_of: "mce_grid[setting=middle]", labels: {system: mce, work: training}}
    - {seconds_of: "mmi_grid[setting=epochs_4]", labels: {system: mmi, work: training}}
    - {seconds_of: sat_deltas, labels: {system: sat_deltas, work: training}}
    - {seconds_of: deltas, labels: {system: deltas, work: training}}
    - {seconds_of: streams_start, labels: {system: streams, work: start}}
    - {seconds_of: streams, labels: {system: streams, work: training}}
    - {seconds_of: "ml_weights[setting=power_4]", labels: {system: ml_weights, work: training}}
    - {seconds_of: "exponents[setting=state_slow]", labels: {system: exponents, work: training}}
    - {seconds_of: ml_filters, labels: {system: ml_filters, work: training}}
    - {seconds_of: "deltas_mce[setting=middle]", labels: {system: deltas_mce, work: training}}
    - {seconds_of: "filters_mce[setting=middle]", labels: {system: filters_mce, work: training}}
  models: [{from: "stack_chosen[system=stack].recognizer"}]
