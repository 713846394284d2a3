# @package _global_
# What the claims compare, in every fold and with every seed.
graph:
  third_epoch:
    stage: decoding.decode.decode
    inputs: {model: "first[trainer=skm,size=baseline]", features: features, grammar: loop}
    params: {every: 3}
  converged:                    # k-means with ten iterations
    for_each: {seed: "${seeds.${data.name}}"}
    stage: methods.codebooks.initialization.init_codebooks
    inputs: {model: phonemes.model, features: features, segmentation: phonemes.segmentation}
    use: {params: "${codebook_init}"}
    params: {method: km, equal_cost: false, mixtures: "${model.mixtures}", seed: "${seed}", draw: <seed>}
  converged_trained:
    use: ${trainers.skm}
    inputs: {model: converged, features: features}
  converged_third:
    use: {stage: "${graph.third_epoch.stage}", params: "${graph.third_epoch.params}"}
    inputs: {model: converged_trained, features: features, grammar: loop}
  scarce:
    stage: initialization.phonemes.phoneme_task
    inputs: {features: folds, model: aligner, aligned: deltas}
    params: {silence: 0.1, keep_every: 5}
  scarce_initial:
    for_each: {start: [km, som], draw: [0, 1, 2]}
    stage: methods.codebooks.initialization.init_codebooks
    inputs: {model: scarce.model, features: scarce.features, segmentation: scarce.segmentation}
    use: {params: "${codebook_init}"}
    params: {method: <start>, mixtures: "${model.mixtures}", seed: "${seed}", draw: <draw>}
  scarce_trained:
    use: ${trainers.skm}
    inputs: {model: scarce_initial, features: scarce.features}
  scarce_third:
    use: {stage: "${graph.third_epoch.stage}", params: "${graph.third_epoch.params}"}
    inputs: {model: scarce_trained, features: scarce.features, grammar: "loop[vector=basic]"}

  fifth_epoch:
    for_each: {system: "${graph.second.for_each.system}"}
    stage: decoding.decode.decode
    inputs:
      model: first[start=<system.start>,trainer=<system.first>,size=baseline]
      features: features
      grammar: loop
    params: {every: 5}
  tenth_epoch:
    stage: decoding.decode.decode
    inputs: {model: second, features: features, grammar: loop}
    params: {every: 5}

  proposed:
    for_each: {nearest: {3: 3, all: null}}
    stage: methods.codebooks.som_search.with_search
    inputs: {model: "first[start=som,trainer=slvq3]"}
    params: {nearest: <nearest.value>}
  proposed_errors:
    stage: decoding.decode.decode
    inputs: {model: proposed, features: features, grammar: loop}
  proposed_som_search:                    # slow, and far from borderline: the first fold is enough
    stage: methods.codebooks.som_search.with_search
    inputs: {model: "first[start=som,trainer=slvq3,size=baseline]"}
    params: {nearest: 3, probes: 0, complete_every: 2}
  proposed_som_search_errors:
    stage: decoding.decode.decode
    inputs: {model: proposed_som_search, features: features, grammar: loop}

outputs:
  all_starts:
    - from: third_epoch[task=main,vector=basic,start=km]
    - from: third_epoch[task=main,vector=basic,start=som]
    - {from: "converged_third[task=main,vector=basic]", labels: {start: converged}}
    - from: third_epoch[task=main,vector=context80,start=km]
    - from: third_epoch[task=main,vector=context80,start=som]
    - from: third_epoch[task=verification,vector=context80,start=km]
    - from: third_epoch[task=verification,vector=context80,start=som]
  all_scarce: [{from: "scarce_third[task=main]"}]
  all_training:
    - from: fifth_epoch[task=main,vector=context80,system=km+skm]
    - from: fifth_epoch[task=main,vector=context80,system=km+skm+lvq2]
    - from: fifth_epoch[task=main,vector=context80,system=som+skm]
    - from: fifth_epoch[task=main,vector=context80,system=km+sgpd]
    - from: fifth_epoch[task=main,vector=context80,system=som+slvq3]
    - from: tenth_epoch[task=main,vector=context80,system=km+skm]
    - from: tenth_epoch[task=main,vector=context80,system=som+skm]
    - from: tenth_epoch[task=main,vector=context80,system=km+sgpd]
    - from: tenth_epoch[task=main,vector=context80,system=som+slvq3]
    - from: tenth_epoch[task=main,vector=context80,system=som+slvq3+sgpd]
    - from: tenth_epoch[task=main,vector=context80,system=km+skm+lvq2]
    - from: fifth_epoch[task=verification,vector=basic,system=km+skm]
    - from: fifth_epoch[task=verification,vector=basic,system=km+sgpd]
    - from: fifth_epoch[task=verification,vector=basic,system=som+slvq3]
  all_models:
    - from: proposed_errors[task=main,vector=basic]
    - from: proposed_errors[task=main,vector=context105,size=baseline,nearest=3]
  all_searches:
    - {from: "proposed_errors[task=main,vector=basic,size=baseline,nearest=3,fold=0]", labels: {search: exact}}
    - {from: "proposed_som_search_errors[task=main,vector=basic,fold=0]", labels: {search: every2}}
  rates:
    - from: trial_errors[task=main,vector=context80]
    - from: trial_errors[task=verification,vector=basic,tuned=gpd]
    - from: trial_errors[task=verification,vector=basic,tuned=lvq2,fold=0]
