# @package _global_
# The paper's other tables and figures, and diagnostics, from the first fold and seed.
graph:
  test_subset:                      # curves and sweeps decode many times
    keep: false
    stage: corpora.splits.limit_testing
    inputs: {dataset: "features[fold=0]"}
    params: {utterances: 200}

  # Figures 3 and 4: the error after each epoch.
  first_curve:
    stage: decoding.decode.decode
    inputs: {model: "first[fold=0,seed=0]", features: test_subset, grammar: &loop "loop[fold=0]"}
    params: {every: 1}
  early_curve:
    for_each: {system: "${graph.second.for_each.system}"}
    stage: decoding.decode.decode
    inputs:
      model: first[fold=0,seed=0,start=<system.start>,trainer=<system.first>,size=baseline]
      features: test_subset
      grammar: *loop
    params: {every: 1}
  first_end:
    use: {stage: "${graph.first_curve.stage}", inputs: "${graph.first_curve.inputs}"}
    params: {every: 5}
  late_curve:
    stage: decoding.decode.decode
    inputs: {model: "second[fold=0,seed=0]", features: test_subset, grammar: *loop}
    params: {every: 1}

  # Table I: segmental k-means after each initialisation.
  prolonged:
    use: ${trainers.skm}
    inputs: {model: "first[fold=0,seed=0,trainer=skm,size=baseline]", features: "features[fold=0]"}
  prolonged_curve:
    stage: decoding.decode.decode
    inputs: {model: prolonged, features: test_subset, grammar: *loop}
    params: {every: 1}

  # Tables IV and V: the proposed training with other features and codebook sizes.
  size_errors:
    stage: decoding.decode.decode
    inputs: {model: "first[fold=0,seed=0,start=som,trainer=slvq3]", features: test_subset, grammar: *loop}
  size_cost:
    use: &timing
      stage: methods.codebooks.cost.recognition_cost
      inputs:
        features: test_subset
        grammar: *loop
        reference: first[fold=0,seed=0,start=som,trainer=slvq3,size=baseline,vector=basic]
        reference_features: test_subset[vector=basic]
    inputs: {model: "first[fold=0,seed=0,start=som,trainer=slvq3]"}

  # Figure 5 and section 4.5: the K nearest Gaussians, and the fast search over the SOM.
  pruned:
    for_each: {nearest: {1: 1, 2: 2, 3: 3, 5: 5, 10: 10, 20: 20, all: null}}
    stage: methods.codebooks.som_search.with_search
    inputs: {model: "first[fold=0,seed=0,start=som,trainer=slvq3]"}
    params: {nearest: <nearest.value>}
  pruned_errors:
    stage: decoding.decode.decode
    inputs: {model: pruned, features: test_subset, grammar: *loop}
  pruned_cost: {use: *timing, inputs: {model: pruned}}
  som_search:
    for_each:
      origin: {som: {trainer: slvq3}, km: {trainer: skm}}
      search: {exact: null, climb: 0, probes10: 10, probes20: 20}
    stage: methods.codebooks.som_search.with_search
    inputs: {model: "first[fold=0,seed=0,start=<origin>,trainer=<origin.trainer>,size=baseline]"}
    params: {nearest: 3, probes: <search.value>}
  periodic_full_search:
    for_each:
      origin: {som: {trainer: slvq3}, km: {trainer: skm}}
      search: {every1: 1, every2: 2, every4: 4}
    stage: methods.codebooks.som_search.with_search
    inputs: {model: "first[fold=0,seed=0,start=<origin>,trainer=<origin.trainer>,size=baseline]"}
    params: {nearest: 3, probes: 0, complete_every: <search.value>}
  periodic_full_search_errors:
    stage: decoding.decode.decode
    inputs: {model: periodic_full_search, features: test_subset, grammar: *loop}
  periodic_full_search_cost: {use: *timing, inputs: {model: periodic_full_search}, params: {repeats: 7}}
  som_search_errors:
    stage: decoding.decode.decode
    inputs: {model: som_search, features: test_subset, grammar: *loop}
  som_search_cost: {use: *timing, inputs: {model: som_search}}

  # Section 2.5: the cost of the SOMs, and the learning curve of k-means run to convergence.
  initialization_cost:
    stage: methods.codebooks.cost.init_cost
    inputs: {model: "initial[fold=0,seed=0,start=som,size=baseline]", features: "features[fold=0]"}
  converged_curve:
    stage: decoding.decode.decode
    inputs: {model: "converged_trained[fold=0,seed=0]", features: test_subset, grammar: *loop}
    params: {every: 1}

  # Section 4.7: ten random initialisations.
  random_inits:
    for_each: {draw: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]}
    stage: methods.codebooks.initialization.init_codebooks
    inputs: {model: "phonemes[fold=0].model", features: "features[fold=0]", segmentation: "phonemes[fold=0].segmentation"}
    use: {params: "${codebook_init}"}
    params: {method: som, mixtures: "${model.mixtures}", nearest: 3, seed: "${seed}", draw: <draw>}
  retrained:
    use: ${trainers.slvq3}
    inputs: {model: random_inits, features: "features[fold=0]", denominator: *loop}
  random_init_errors:
    stage: decoding.decode.decode
    inputs: {model: retrained, features: test_subset, grammar: *loop}

  # Diagnostics: the same training from either initialisation, scarce data, and the codebooks themselves.
  scarce_curve:
    stage: decoding.decode.decode
    inputs:
      model: scarce_trained[fold=0]
      features: scarce[fold=0].features
      grammar: loop[fold=0,vector=basic]
    params: {every: 1}
  quality:
    for_each:
      moment: {initial: "initial[fold=0,seed=0,size=baseline]", trained: "first[fold=0,seed=0,trainer=skm,size=baseline]"}
    stage: methods.codebooks.inspection.codebook_quality
    inputs: {model: <moment.value>, features: "features[fold=0]", segmentation: "phonemes[fold=0].segmentation"}
  map:
    for_each:
      view:
        som: initial[fold=0,seed=0,start=som,size=baseline]
        trained: first[fold=0,seed=0,start=som,trainer=slvq3,size=baseline]
        km: initial[fold=0,seed=0,start=km,size=baseline]
    stage: methods.codebooks.inspection.map_view
    inputs: {model: <view.value>, features: "features[fold=0]", segmentation: "phonemes[fold=0].segmentation"}
  alignment_example:
    stage: methods.codebooks.inspection.aligned_example
    inputs: {model: "first[fold=0,seed=0,start=som,trainer=slvq3,size=baseline]", features: "features[fold=0]"}

outputs:
  starts:
    - from: first_curve[task=main,vector=basic,trainer=skm,size=baseline]
    - from: prolonged_curve[task=main,vector=basic]
    - from: first_curve[task=verification,vector=context80,trainer=skm,size=baseline,start=km]
    - from: prolonged_curve[task=verification,vector=context80,start=km]
    - from: first_curve[task=verification,vector=context80,trainer=skm,size=baseline,start=som]
    - from: prolonged_curve[task=verification,vector=context80,start=som]
  training:
    - from: fifth_epoch[fold=0,seed=0,task=main,vector=context80]
    - {from: "decoded[task=main,vector=context80]", labels: {epoch: 10}}
    - from: fifth_epoch[fold=0,seed=0,task=verification,vector=basic]
    - {from: "decoded[task=verification,vector=basic]", labels: {epoch: 10}}
  training_curves:
    - from: early_curve[task=main,vector=context80,system=km+skm]
    - from: late_curve[task=main,vector=context80,system=km+skm]
    - from: early_curve[task=main,vector=context80,system=km+sgpd]
    - from: late_curve[task=main,vector=context80,system=km+sgpd]
    - from: early_curve[task=main,vector=context80,system=som+slvq3]
    - from: late_curve[task=main,vector=context80,system=som+slvq3]
    - from: early_curve[task=verification,vector=basic,system=km+skm]
    - from: late_curve[task=verification,vector=basic,system=km+skm]
    - from: early_curve[task=verification,vector=basic,system=km+sgpd]
    - from: late_curve[task=verification,vector=basic,system=km+sgpd]
    - from: early_curve[task=verification,vector=basic,system=som+slvq3]
    - from: late_curve[task=verification,vector=basic,system=som+slvq3]
  same_start:
    - from: first_end[task=main,vector=context80,size=baseline,start=km,trainer=skm]
    - from: first_end[task=main,vector=context80,size=baseline,start=km,trainer=slvq3]
    - from: first_end[task=main,vector=context80,size=baseline,start=km,trainer=sgpd]
    - from: first_end[task=main,vector=context80,size=baseline,start=som,trainer=skm]
    - from: first_end[task=main,vector=context80,size=baseline,start=som,trainer=slvq3]
  vectors: [{from: "size_errors[size=baseline]"}]
  vector_costs: [{from: "size_cost[task=main,size=baseline]"}]
  sizes: [{from: "size_errors[vector=basic]"}]
  size_costs: [{from: "size_cost[task=main,vector=basic]"}]
  pruning: [{from: "pruned_errors[task=main,vector=basic]"}]
  pruning_costs: [{from: "pruned_cost[task=main,vector=basic]"}]
  searches:
    - from: som_search_errors[task=main,vector=basic]
    - from: periodic_full_search_errors[task=main,vector=basic]
  search_costs:
    - from: som_search_cost[task=main,vector=basic]
    - from: periodic_full_search_cost[task=main,vector=basic]
  effort: [{from: "initialization_cost[task=main,vector=basic]"}]
  converged:
    - from: first_curve[task=main,vector=basic,trainer=skm,size=baseline,start=km]
    - from: first_curve[task=main,vector=basic,trainer=skm,size=baseline,start=som]
    - {from: "converged_curve[task=main,vector=basic]", labels: {start: converged}}
  draws: [{from: "random_init_errors[task=main,vector=basic]"}]
  scarce: [{from: "scarce_curve[task=main]"}]
  quality: [{from: "quality[task=main,vector=basic]"}]
  maps: [{from: "map[task=main,vector=basic]"}]
  example: [{from: "alignment_example[task=main,vector=basic]"}]
