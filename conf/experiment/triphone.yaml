# @package _global_
defaults:
  - /graph/speech
  - /lm: trigram
  - /graph/sat_ladder
  - /report/triphone
  - _self_
  - /features: mfcc

name: triphone
choose_by: {system: best}

# Each rung has its own states, and so its own search. The adapted systems all share one.
rungs:
  monophone: {trained: monophones, features: features, recognizer: "${plain}"}
  triphone: {trained: triphones, features: features, recognizer: "${plain}"}
  lda_mllt: {trained: lda, features: projected, recognizer: "${plain}"}
  sat: {trained: sat, features: projected, recognizer: "${adaptive}"}
plain:
  stage: decoding.recognizer.make_recognizer
  inputs: {model: <rung.trained>.model}
adaptive:
  stage: decoding.fmllr.make_adaptive_recognizer
  inputs: {trained: sat}
# Those with `+means` are tried on dev alone, as candidates for `best`.
systems:
  monophone: {rung: monophone, features: features, recognizer: "searcher[rung=monophone]"}
  triphone: {rung: triphone, features: features, recognizer: "searcher[rung=triphone]"}
  lda_mllt: {rung: lda_mllt, features: projected, recognizer: "searcher[rung=lda_mllt]"}
  sat: &sat {rung: sat, features: projected, recognizer: "searcher[rung=sat]"}
  sat_mce: {<<: *sat, recognizer: "rescorer[refined=mce,adapt_means=false]"}
  sat_mmi: {<<: *sat, recognizer: "rescorer[refined=mmi,adapt_means=false]"}
  sat+means: {<<: *sat, recognizer: "rescorer[refined=none,adapt_means=true]"}
  sat_mce+means: {<<: *sat, recognizer: "rescorer[refined=mce,adapt_means=true]"}
  sat_mmi+means: {<<: *sat, recognizer: "rescorer[refined=mmi,adapt_means=true]"}

graph:
  habits:
    for_each: {rung: "${rungs}"}
    stage: training.pron_probs.learn_habits
    inputs: {model: <rung.trained>.model, features: varied, alignment: <rung.trained>.alignment}
  network:
    for_each: {rung: "${rungs}"}
    stage: graph.decoding_graph.compile_grammar
    inputs: {model: <rung.trained>.model, features: spelled, ngrams: ngrams, habits: habits}
  compiled:
    stage: graph.decoding_graph.with_beam
    inputs: {grammar: network}
    params: "${search}"

  searcher:
    for_each: {rung: "${rungs}"}
    use: <rung.recognizer>
    inputs: {grammar: compiled}
  searched:
    for_each: {rung: "${rungs}", split: [dev, test]}
    stage: decoding.lattices.search_split
    inputs: {recognizer: searcher, features: <rung.features>}
    params: {split: <split>}
  rescorer:
    for_each:
      refined: {none: {model: sat.model}, mce: {model: mce}, mmi: {model: mmi}}
      adapt_means: [false, true]
    stage: decoding.fmllr.make_adaptive_recognizer
    inputs: {trained: sat, model: <refined.model>, grammar: "compiled[rung=sat]"}
    params: {adapt_means: <adapt_means>}
  recognizer:
    for_each: {system: "${systems}"}
    stage: decoding.tuning.tune_recognizer
    inputs:
      recognizer: <system.recognizer>
      features: <system.features>
      searched: searched[rung=<system.rung>,split=dev]
  decoded:
    for_each: {system: "${systems}", split: [dev, test]}
    stage: decoding.lattices.decode_searched
    inputs:
      recognizer: recognizer
      features: <system.features>
      searched: searched[rung=<system.rung>]

  best:
    stage: decoding.selection.choose_recognizer
    gather:
      dev: {from: "decoded[split=dev]", over: [system]}
      recognizers: {from: recognizer, over: [system]}
    params: {among: [sat, sat_mce, sat_mmi, sat+means, sat_mce+means, sat_mmi+means]}
  model_size:
    stage: decoding.selection.system_size
    inputs: {recognizer: searcher}
  best_decoded:
    for_each: {split: [dev, test]}
    stage: decoding.lattices.decode_searched
    inputs: {recognizer: best.recognizer, features: projected, searched: "searched[rung=sat]"}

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
  sizes: [{from: model_size}]
  models:
    - {from: "recognizer[system=monophone]", labels: {system: monophone}}
    - {from: "recognizer[system=triphone]", labels: {system: triphone}}
    - {from: "recognizer[system=lda_mllt]", labels: {system: lda_mllt}}
    - {from: "recognizer[system=sat]", labels: {system: sat}}
    - {from: "recognizer[system=sat_mce]", labels: {system: sat_mce}}
    - {from: "recognizer[system=sat_mmi]", labels: {system: sat_mmi}}
    - {from: best.recognizer, labels: {system: best}}
