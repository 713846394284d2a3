# @package _global_
defaults:
  - /graph/speech
  - /lm: trigram
  - /graph/sat_recipe
  - /report/triphone
  - _self_
  - /features: mfcc

name: triphone
choose_by: {system: best}

# Each acoustic model has its own tree, and so its own HCLG and first pass. The systems that are
# built on the SAT model all rescore its lattices.
acoustic_models:
  monophone: {trained: monophones, features: features, recognizer: "${si_recognizer}"}
  triphone: {trained: triphones, features: features, recognizer: "${si_recognizer}"}
  lda_mllt: {trained: lda, features: projected, recognizer: "${si_recognizer}"}
  sat: {trained: sat, features: projected, recognizer: "${fmllr_recognizer}"}
si_recognizer:
  stage: decoding.recognizer.make_recognizer
  inputs: {model: <acoustic_model.trained>.model}
fmllr_recognizer:
  stage: decoding.fmllr.make_fmllr_recognizer
  inputs: {trained: sat}
# `+means` adds MLLR. Those systems are decoded only on dev, as candidates for `best`.
all_systems:
  monophone: {acoustic_model: monophone, features: features, recognizer: "first_pass[acoustic_model=monophone]"}
  triphone: {acoustic_model: triphone, features: features, recognizer: "first_pass[acoustic_model=triphone]"}
  lda_mllt: {acoustic_model: lda_mllt, features: projected, recognizer: "first_pass[acoustic_model=lda_mllt]"}
  sat: &sat {acoustic_model: sat, features: projected, recognizer: "first_pass[acoustic_model=sat]"}
  sat_mce: {<<: *sat, recognizer: "rescorer[refined=mce,with_mllr=false]"}
  sat_mmi: {<<: *sat, recognizer: "rescorer[refined=mmi,with_mllr=false]"}
  sat+means: {<<: *sat, recognizer: "rescorer[refined=none,with_mllr=true]"}
  sat_mce+means: {<<: *sat, recognizer: "rescorer[refined=mce,with_mllr=true]"}
  sat_mmi+means: {<<: *sat, recognizer: "rescorer[refined=mmi,with_mllr=true]"}

graph:
  pron_silprobs:
    for_each: {acoustic_model: "${acoustic_models}"}
    stage: training.pron_probs.estimate_pron_silence_probs
    inputs: {model: <acoustic_model.trained>.model, features: perturbed, alignment: <acoustic_model.trained>.alignment}
  hclg:
    for_each: {acoustic_model: "${acoustic_models}"}
    stage: graph.decoding_graph.make_hclg
    inputs: {model: <acoustic_model.trained>.model, features: with_g2p, ngrams: ngrams, silprobs: pron_silprobs}
  hclg_with_beam:
    stage: graph.decoding_graph.with_beam
    inputs: {grammar: hclg}
    params: "${search}"

  first_pass:
    for_each: {acoustic_model: "${acoustic_models}"}
    use: <acoustic_model.recognizer>
    inputs: {grammar: hclg_with_beam}
  first_pass_lattices:
    for_each: {acoustic_model: "${acoustic_models}", split: [dev, test]}
    stage: decoding.lattices.generate_lattices
    inputs: {recognizer: first_pass, features: <acoustic_model.features>}
    params: {split: <split>}
  rescorer:
    for_each:
      refined: {none: {model: sat.model}, mce: {model: mce}, mmi: {model: mmi}}
      with_mllr: [false, true]
    stage: decoding.fmllr.make_fmllr_recognizer
    inputs: {trained: sat, model: <refined.model>, grammar: "hclg_with_beam[acoustic_model=sat]"}
    params: {mllr: <with_mllr>}
  recognizer:
    for_each: {system: "${all_systems}"}
    stage: decoding.tuning.tune
    inputs:
      model: <system.recognizer>
      features: <system.features>
      lattices: first_pass_lattices[acoustic_model=<system.acoustic_model>,split=dev]
  decoded:
    for_each: {system: "${all_systems}", split: [dev, test]}
    stage: decoding.decode.decode
    inputs:
      model: recognizer
      features: <system.features>
      lattices: first_pass_lattices[acoustic_model=<system.acoustic_model>]
    params: {split: <split>}

  best:
    stage: decoding.selection.select_on_dev
    gather:
      dev: {from: "decoded[split=dev]", over: [system]}
      candidates: {from: recognizer, over: [system]}
    params: {among: [sat, sat_mce, sat_mmi, sat+means, sat_mce+means, sat_mmi+means], role: best}
  model_size:
    stage: decoding.cost.system_size
    inputs: {recognizer: first_pass}
  best_decoded:
    for_each: {split: [dev, test]}
    stage: decoding.decode.decode
    inputs: {model: best, features: projected, lattices: "first_pass_lattices[acoustic_model=sat]"}
    params: {split: <split>}

outputs:
  errors:
    - {from: "decoded[system=monophone,split=test]", labels: {system: monophone}}
    - {from: "decoded[system=triphone,split=test]", labels: {system: triphone}}
    - {from: "decoded[system=lda_mllt,split=test]", labels: {system: lda_mllt}}
    - {from: "decoded[system=sat,split=test]", labels: {system: sat}}
    - {from: "decoded[system=sat_mce,split=test]", labels: {system: sat_mce}}
    - {from: "decoded[system=sat_mmi,split=test]", labels: {system: sat_mmi}}
    - {from: "best_decoded[split=test]", labels: {system: best}}
  dev_errors:
    - {from: "decoded[split=dev]"}
    - {from: "best_decoded[split=dev]", labels: {system: best}}
  history:
    - {from: monophones.model.history, labels: {system: monophone}}
    - {from: triphones.model.history, labels: {system: triphone}}
    - {from: lda.model.history, labels: {system: lda_mllt}}
    - {from: sat.model.history, labels: {system: sat}}
    - {from: mce.history, labels: {system: sat_mce}}
    - {from: mmi.history, labels: {system: sat_mmi}}
  sizes: [{from: model_size, labels: {system: <acoustic_model>}}]
  models:
    - {from: "recognizer[system=monophone]", labels: {system: monophone}}
    - {from: "recognizer[system=triphone]", labels: {system: triphone}}
    - {from: "recognizer[system=lda_mllt]", labels: {system: lda_mllt}}
    - {from: "recognizer[system=sat]", labels: {system: sat}}
    - {from: "recognizer[system=sat_mce]", labels: {system: sat_mce}}
    - {from: "recognizer[system=sat_mmi]", labels: {system: sat_mmi}}
    - {from: best, labels: {system: best}}
