# @package _global_
# In noise: trained on clean speech, and tuned on the dev set in each noise.
graph:
  robust:
    stage: decoding.selection.select_on_dev
    gather: {candidates: {from: trained, over: [floor]}}
    inputs: {features: "deltas[environment=noisy]", grammar: bigram}
  robust_mce:
    stage: refinement.gpd.train_gpd
    inputs:
      model: robust[front_end=sldm]
      features: &enhanced deltas[environment=clean,front_end=sldm]
      denominator: unigram
    use: {params: "${string_mce}"}
    params: {rates: "${gaussian_rates}"}
  robust_with_filters:
    stage: methods.filters.training.add_filters
    inputs:
      model: robust[front_end=sldm]
      features: &enhanced_windows windows[environment=clean,front_end=sldm]
  robust_filters:
    stage: refinement.gpd.train_gpd
    inputs: {model: robust_with_filters, features: *enhanced_windows, denominator: unigram}
    use: {params: "${string_mce}"}
    params: {rates: {means: 15, variances: 3, weights: 15, filters: 1}}
  noisy_grammar:
    for_each:
      seed: ${seeds.${data.name}}
      system: &in_noise
        baseline: {model: "robust[front_end=plain]", view: deltas, front_end: plain}
        sldm: &sldm {model: "robust[front_end=sldm]", view: deltas, front_end: sldm}
        sldm+mce: &sldm_mce {model: robust_mce, view: deltas, front_end: sldm}
        sldm+filters+mce: &sldm_filters {model: robust_filters, view: windows, front_end: sldm}
    stage: decoding.tuning.tune
    inputs:
      model: <system.model>
      features: &noisy <system.view>[environment=noisy,front_end=<system.front_end>]
      grammar: bigram
    params: {penalties: [15, 0, -20], scales: [7, 11, 16], widen: true}
  noisy_decoded:
    for_each: {system: *in_noise}
    stage: decoding.decode.decode
    inputs: {model: <system.model>, features: *noisy, grammar: noisy_grammar}
  full_sldm:
    inputs: {features: *enhanced}
    params: {epochs: 6, seed: ["${seed}", <seed>]}
  weight_model:
    for_each: &under_cmhmm
      system: {sldm: *sldm, sldm+mce: *sldm_mce, sldm+filters+mce: *sldm_filters}
    stage: methods.cmhmm.training.estimate_regime_posteriors
    inputs:
      model: <system.model>
      features: <system.view>[environment=clean,front_end=sldm]
      dynamics: full_sldm
  cmhmm:
    for_each: *under_cmhmm
    stage: methods.cmhmm.tuning.tune_cmhmm
    inputs:
      model: <system.model>
      features: *noisy
      grammar: noisy_grammar
      weight_model: weight_model
    params: {acoustic_scales: [1], dependences: [0.03, 0.2], beam: 200}
  cmhmm_decoded:
    for_each: *under_cmhmm
    stage: decoding.decode.decode
    inputs: {model: cmhmm.recognizer, features: *noisy}
