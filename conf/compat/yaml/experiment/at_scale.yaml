# @package _global_
defaults:
  - /graph/speech
  - /lm: trigram
  - /graph/sat_recipe
  - /graph/studies/at_scale_in_noise
  - /report/at_scale
  - _self_
  - /features: mfcc

name: at_scale
choose_by: {system: stack}

# Only the SAT systems run a full decode. The others rescore their lattices. `lda` is the triphone
# experiment's recipe; `deltas` keeps the cepstra and their deltas, which streams and filters need.
recipes:
  lda: &lda {recipe: lda, trained: sat, features: projected, train_features: adapted, den_lattices: den_lattices}
  deltas: &deltas {recipe: deltas, trained: sat_deltas, features: features, train_features: scaled, den_lattices: den_lattices_deltas}

# Where a model has the axis `setting`, the setting with the lowest dev WER is reported.
clean_systems:
  sat: {<<: *lda, model: sat.model}
  kmeans: {<<: *lda, model: "retrained_mixtures[start=kmeans]"}
  som: {<<: *lda, model: "retrained_mixtures[start=som]"}
  lvq3: {<<: *lda, model: lvq3}
  mce: {<<: *lda, model: mce_grid}
  mmi: {<<: *lda, model: mmi_grid}
  sat_deltas: {<<: *deltas, model: sat_deltas.model}
  deltas: {<<: *deltas, model: deltas_model}
  streams: {<<: *deltas, model: streams}
  ml_weights: {<<: *deltas, model: ml_weights}
  exponents: {<<: *deltas, model: exponents}
  ml_filters: {<<: *deltas, model: ml_filters}
  deltas_mce: {<<: *deltas, model: deltas_mce}
  filters_mce: {<<: *deltas, model: filters_mce}
# A combination starts from the best of its `bases`. The dev set then chooses which methods to add.
combinations:
  stack: {<<: *lda, bases: [sat, kmeans, som], model: combined_on_lda}
  stack_deltas: {<<: *deltas, bases: [deltas, streams, ml_weights, exponents], model: combined_on_deltas}

passes: {epochs: 8, variance_prior: 10}       # ML training on the recipe's fixed alignment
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
  # The `deltas` recipe: SAT on cepstra with deltas, without LDA and MLLT.
  sat_deltas:
    use: {stage: "${graph.sat.stage}", params: "${graph.sat.params}"}
    inputs: {model: triphones.model, features: features, alignment: lda.alignment}
  adapted_deltas:
    keep: false
    stage: transform.fmllr.apply_fmllr
    inputs: {features: features, transforms: sat_deltas.transforms}
  den_lattices_deltas:
    stage: refinement.denominator_lattices.make_denominator_lattices
    inputs: {model: sat_deltas.model, features: adapted_deltas, alignment: sat_deltas.alignment}
  scaled:  # small units make the log densities positive, as the formula of ML weights needs
    stage: features.cmvn.rescale
    inputs: {features: adapted_deltas}
    params: {factor: 0.01}
  windows:
    keep: false
    stage: methods.filters.windows.stack_windows
    inputs: {features: scaled}
    params: {orders: 2, has_deltas: true}

  # GMMs of the SAT model's sizes, initialised again by k-means or a SOM of each state's frames.
  segmented:
    for_each: &clean {recipe: {lda: "${recipes.lda}", deltas: "${recipes.deltas}"}}
    stage: initialization.segmentation.segment_from_alignment
    inputs: {model: <recipe.trained>.model, features: <recipe.features>, alignment: <recipe.trained>.alignment}
  initial_mixtures:
    for_each:
      start: {kmeans: {stage: initialization.kmeans.init_kmeans}, som: {stage: methods.codebooks.som.init_som}}
    stage: <start.stage>
    inputs: {model: <recipe.trained>.model, features: <recipe.train_features>, segmentation: segmented}
    params: {mixtures: null, seed: "${seed}"}
  retrained_mixtures:
    stage: training.em.train
    inputs: {model: "initial_mixtures[recipe=lda]", features: adapted, alignment: sat.alignment}
    params: "${passes}"
  deltas_model:
    stage: training.em.train
    inputs: {model: "initial_mixtures[recipe=deltas,start=kmeans]", features: scaled, alignment: &alignment sat_deltas.alignment}
    params: "${passes}"

  # Three streams. The ML stream weights get as many EM passes as their control, `streams`.
  separated:
    stage: methods.streams.initialization.separate_streams
    inputs: {model: deltas_model, features: scaled}
  streams_start:
    stage: training.em.train
    inputs: {model: separated, features: scaled, alignment: *alignment}
    params: "${passes}"
  streams:
    stage: training.em.train
    inputs: {model: streams_start, features: scaled, alignment: *alignment}
    params: {epochs: 2, variance_prior: "${passes.variance_prior}"}
  ml_weights:
    for_each: {setting: "${grids.powers}"}
    stage: methods.streams.ml_weights.train_stream_weights
    inputs: {model: streams_start, features: scaled, alignment: *alignment}
    params: {power: <setting.value>, constant: 3, epochs: 2, variance_prior: "${passes.variance_prior}"}
  exponents:
    for_each: {setting: "${grids.exponents}"}
    stage: methods.streams.exponents.train_exponents
    inputs: {model: streams, features: scaled, denominator: den_lattices_deltas, rate_scale: den_lattices_deltas.mean_frames}
    params: {tying: <setting.tying>, rate: <setting.rate>, epochs: 2, decay_every: null,
             slope: "${graph.mce.params.slope}", batch: "${graph.mce.params.batch}", seed: "${seed}"}

  with_filters:
    stage: methods.filters.training.add_filters
    inputs: {model: deltas_model, features: windows}
  ml_filters:
    stage: methods.filters.training.train_filters
    inputs: {model: with_filters, features: windows, alignment: *alignment}
    params: {epochs: 3, prior: 100, variance_prior: "${passes.variance_prior}"}

  # Discriminative training, on each recipe's denominator lattices.
  mce_grid:
    for_each: &rates {setting: "${grids.rates}"}
    use: &by_mce {stage: "${graph.mce.stage}", params: "${graph.mce.params}"}
    inputs: ${graph.mce.inputs}
    params: &of_means {rates: {means: <setting.means>}}
  deltas_mce:
    for_each: *rates
    use: *by_mce
    inputs: &on_deltas {model: deltas_model, features: scaled, denominator: den_lattices_deltas, rate_scale: den_lattices_deltas.mean_frames}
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
    inputs: {model: sat.model, features: adapted, denominator: den_lattices}
    params: {epochs: <setting.value>, variance_prior: "${passes.variance_prior}"}

  # Each recipe's HCLG and first decoding pass.
  pron_silprobs:
    for_each: {recipe: "${recipes}"}
    stage: training.pron_probs.estimate_pron_silence_probs
    inputs: {model: <recipe.trained>.model, features: perturbed, alignment: <recipe.trained>.alignment}
  hclg:
    stage: graph.decoding_graph.make_hclg
    inputs: {model: <recipe.trained>.model, features: with_g2p, ngrams: ngrams, silprobs: pron_silprobs}
  hclg_with_beam:
    stage: graph.decoding_graph.with_beam
    inputs: {grammar: hclg}
    params: "${search}"
  first_pass:
    stage: decoding.fmllr.make_fmllr_recognizer
    inputs: {trained: <recipe.trained>, grammar: hclg_with_beam}
  first_pass_lattices:
    for_each: {<<: *clean, split: [dev, test]}
    stage: decoding.lattices.generate_lattices
    inputs: {recognizer: first_pass, features: <recipe.features>}
    params: {split: <split>}

  # Each method alone: rescore the lattices, tune on dev, and choose the best setting.
  candidate:
    for_each: {system: "${clean_systems}"}
    stage: copy.copy            # only gives each model its name
    inputs: {x: <system.model>}
  rescorer:
    stage: decoding.fmllr.make_fmllr_recognizer
    inputs: &rescoring {model: candidate, trained: <system.trained>, grammar: "hclg_with_beam[recipe=<system.recipe>]"}
  recognizer:
    stage: decoding.tuning.tune
    inputs: &on_dev {model: rescorer, features: <system.features>, lattices: "first_pass_lattices[recipe=<system.recipe>,split=dev]"}
  dev_decoded:
    stage: decoding.decode.decode
    inputs: {<<: *on_dev, model: recognizer}
    params: {split: dev}
  chosen:
    stage: decoding.selection.select_on_dev
    gather: {dev: &settings {from: dev_decoded, over: [setting]}, candidates: {from: recognizer, over: [setting]}}
    params: {role: <system>}

  # The combinations, with one point of each grid.
  chosen_model:
    stage: decoding.selection.select_on_dev
    gather: {dev: *settings, candidates: {from: candidate, over: [setting]}}
    params: {role: <system>}
  chosen_dev_decoded:
    stage: decoding.decode.decode
    inputs: {<<: *on_dev, model: chosen}
    params: {split: dev}
  best_base:
    for_each: {combination: "${combinations}"}
    stage: decoding.selection.select_on_dev
    gather: {dev: {from: chosen_dev_decoded, over: [system]}, candidates: {from: chosen_model, over: [system]}}
    params: {among: <combination.bases>, role: the start of <combination>}
  combination_lvq3:
    stage: methods.codebooks.segmental_lvq.train_segmental_lvq3
    inputs: {model: best_base, features: <combination.train_features>, denominator: <combination.den_lattices>}
    params: {epochs: 4, variance_prior: "${passes.variance_prior}"}
  combination_mce:
    for_each: &after {after: {base: {model: best_base}, lvq3: {model: combination_lvq3}}}
    use: *by_mce
    inputs: {model: <after.model>, features: <combination.train_features>, denominator: <combination.den_lattices>, rate_scale: <combination.den_lattices>.mean_frames}
    params: {rates: {means: "${grids.rates.middle.means}"}}
  combination_with_filters:
    for_each: *after
    stage: methods.filters.training.add_filters
    inputs: {model: "<after.model>[combination=stack_deltas]", features: windows}
  combination_filters:
    use: *by_mce
    inputs: {<<: *on_deltas, model: combination_with_filters, features: windows}
    params: {rates: "${grids.rates.middle}"}
  combined_on_lda:
    for_each:
      setting:
        nothing: {model: "best_base[combination=stack]"}
        lvq3: {model: "combination_lvq3[combination=stack]"}
        mce: {model: "combination_mce[combination=stack,after=base]"}
        lvq3+mce: {model: "combination_mce[combination=stack,after=lvq3]"}
    stage: copy.copy
    inputs: {x: <setting.model>}
  combined_on_deltas:
    for_each:
      setting:
        nothing: {model: "best_base[combination=stack_deltas]"}
        lvq3: {model: "combination_lvq3[combination=stack_deltas]"}
        mce: {model: "combination_mce[combination=stack_deltas,after=base]"}
        lvq3+mce: {model: "combination_mce[combination=stack_deltas,after=lvq3]"}
        filters+mce: {model: "combination_filters[after=base]"}
        lvq3+filters+mce: {model: "combination_filters[after=lvq3]"}
    stage: copy.copy
    inputs: {x: <setting.model>}
  combination_rescorer:
    for_each: {system: "${combinations}"}
    stage: decoding.fmllr.make_fmllr_recognizer
    inputs: {<<: *rescoring, model: <system.model>}
  combination_recognizer:
    stage: decoding.tuning.tune
    inputs: {<<: *on_dev, model: combination_rescorer}
  combination_dev_decoded:
    stage: decoding.decode.decode
    inputs: {<<: *on_dev, model: combination_recognizer}
    params: {split: dev}
  combination_chosen:
    stage: decoding.selection.select_on_dev
    gather: {dev: {from: combination_dev_decoded, over: [setting]}, candidates: {from: combination_recognizer, over: [setting]}}
    params: {role: <system>}

  decoded:
    for_each:
      round: &rounds {alone: {chosen: chosen}, stacked: {chosen: combination_chosen}}
      split: [dev, test]
    stage: decoding.decode.decode
    inputs: {model: <round.chosen>, features: <system.features>, lattices: "first_pass_lattices[recipe=<system.recipe>]"}
    params: {split: <split>}
  parameters:
    for_each: {round: *rounds}
    stage: decoding.cost.count_parameters
    inputs: {recognizer: <round.chosen>}

outputs:
  errors: [{from: "decoded[split=test]"}, {from: "noisy_decoded[part=test]"}]
  dev_errors: [{from: "decoded[split=dev]"}, {from: "noisy_decoded[part=dev]"}]
  candidates: [{from: dev_decoded}, {from: combination_dev_decoded}]
  parameters: [{from: parameters}, {from: noisy_parameters}]
  history: [{from: chosen_model.history}]
  # A system's training time leaves out that of the system it builds on. Each grid is timed at one point.
  seconds:
    - {seconds_of: "first_pass_lattices[split=test,recipe=lda]", labels: {system: sat, work: search}}
    - {seconds_of: "first_pass_lattices[split=test,recipe=deltas]", labels: {system: sat_deltas, work: search}}
    - {seconds_of: "decoded[split=test]", labels: {work: rescoring}}
    - {seconds_of: "initial_mixtures[recipe=lda]", labels: {system: <start>, work: start}}
    - {seconds_of: "initial_mixtures[recipe=deltas,start=kmeans]", labels: {system: deltas, work: start}}
    - {seconds_of: den_lattices, labels: {system: sat, work: rivals}}
    - {seconds_of: den_lattices_deltas, labels: {system: sat_deltas, work: rivals}}
    - {seconds_of: retrained_mixtures, labels: {system: <start>, work: training}}
    - {seconds_of: sat, labels: {system: sat, work: training}}
    - {seconds_of: "lvq3[setting=epochs_4]", labels: {system: lvq3, work: training}}
    - {seconds_of: "mce_grid[setting=middle]", labels: {system: mce, work: training}}
    - {seconds_of: "mmi_grid[setting=epochs_4]", labels: {system: mmi, work: training}}
    - {seconds_of: sat_deltas, labels: {system: sat_deltas, work: training}}
    - {seconds_of: deltas_model, labels: {system: deltas, work: training}}
    - {seconds_of: streams_start, labels: {system: streams, work: start}}
    - {seconds_of: streams, labels: {system: streams, work: training}}
    - {seconds_of: "ml_weights[setting=power_4]", labels: {system: ml_weights, work: training}}
    - {seconds_of: "exponents[setting=state_slow]", labels: {system: exponents, work: training}}
    - {seconds_of: ml_filters, labels: {system: ml_filters, work: training}}
    - {seconds_of: "deltas_mce[setting=middle]", labels: {system: deltas_mce, work: training}}
    - {seconds_of: "filters_mce[setting=middle]", labels: {system: filters_mce, work: training}}
  models: [{from: "combination_chosen[system=stack]"}]
