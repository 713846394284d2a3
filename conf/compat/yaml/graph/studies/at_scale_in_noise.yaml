# @package _global_
# at_scale's systems for noisy speech. Training and dev are mixed with the noises of set A, and the
# test set with those of A and, unseen, of B.
noise_sets:
  demo: {A: [rumble, babble, traffic, wind], B: [clatter, pink, hum, white]}
  open: {A: [train, babble, cars, crowd], B: [restaurant, city, construction, tram-stop]}
  original: ${.open}
snrs: {test: [20, 15, 10, 5], train: [null, 20, 15, 10, 5]}
# In each turn a test speaker gets another noise and SNR, and a new fMLLR transform. Only one
# utterance in `subsample` is used.
turns: {demo: [0], open: [0, 1, 2, 3], original: "${.open}"}
subsample: {demo: {dev: 1, test: 1}, open: {dev: 2, test: 16}, original: "${.open}"}
sessions: {demo: 1, open: 8, original: 1}     # per training speaker, each with its own noise
sldm: {regimes: 16, epochs: 20, max_frames: 400000, seed: "${seed}"}
# Frames at each end of an utterance for the noise estimate. More hardly improve enhancement on dev.
noise_frames: {demo: 10, open: 30, original: 10}

# The enhancer needs cepstra of the power spectrum, so all three recipes use those.
# `plain` is trained on clean speech, and `multi` is multi-condition training.
recipes:
  plain: {trained: "noisy_sat[training=plain]"}
  multi: {trained: "noisy_sat[training=multi]"}
  multi_sldm: {trained: "noisy_sat[training=multi_sldm]"}
# A recipe's model, and the cepstra that it decodes: as they are, or enhanced by the SLDM.
test_setups:
  plain: {recipe: plain, statics: noisy_cepstra}
  sldm: {recipe: plain, statics: enhanced}
  multi: {recipe: multi, statics: noisy_cepstra}
  multi_sldm: {recipe: multi_sldm, statics: enhanced}
noisy_candidates:
  plain: &hmm {test_setup: plain, recipe: plain, weight_model: null, scale: 1, dependence: null}
  sldm: {<<: *hmm, test_setup: sldm}
  multi: {<<: *hmm, test_setup: multi, recipe: multi}
  multi_sldm: {<<: *hmm, test_setup: multi_sldm, recipe: multi_sldm}
  cmhmm_1: &cmhmm {test_setup: sldm, recipe: plain, weight_model: regime_weights, scale: 1, dependence: null}
  cmhmm_0.5: {<<: *cmhmm, scale: 0.5}
  cmhmm_0.25: {<<: *cmhmm, scale: 0.25}
  weak_0.1: {<<: *cmhmm, dependence: 0.1}
  weak_0.3: {<<: *cmhmm, dependence: 0.3}
noisy_systems:
  plain: {test_setup: plain, among: [plain]}
  sldm: {test_setup: sldm, among: [sldm]}
  cmhmm: {test_setup: sldm, among: [cmhmm_1, cmhmm_0.5, cmhmm_0.25]}
  weak_cmhmm: {test_setup: sldm, among: [weak_0.1, weak_0.3]}
  multi: {test_setup: multi, among: [multi]}
  multi_sldm: {test_setup: multi_sldm, among: [multi_sldm]}

graph:
  noise_files:
    for_each: {set: "${noise_sets.${data.name}}"}
    stage: corpora.noise.noises.find_noises
    source: true
    params: {path: "${data_root}/noise", names: <set.value>, download: "${download}"}
  noise_signals:
    stage: corpora.noise.noises.load_noises
    inputs: {files: noise_files}
    params: {rate: 16000}
  mixed_training:
    keep: false
    stage: corpora.noise.multi_condition.mix_multi_condition
    inputs: {speech: speech, noises: "noise_signals[set=A]"}
    params: {names: "${noise_sets.${data.name}.A}", snrs: "${snrs.train}", split: train, keep_others: true,
             sessions: "${sessions.${data.name}}", level: active, seed: "${seed}"}
  mixed_dev:
    keep: false
    stage: corpora.noise.multi_condition.mix_multi_condition
    inputs: {speech: speech, noises: "noise_signals[set=A]"}
    params: {names: "${noise_sets.${data.name}.A}", snrs: "${snrs.test}", split: dev,
             subsample: "${subsample.${data.name}.dev}", condition: set_A, level: active, seed: "${seed}"}
  mixed_test:
    keep: false
    for_each: {turn: "${turns.${data.name}}"}
    stage: corpora.noise.multi_condition.mix_multi_condition
    inputs: {speech: speech, noises: noise_signals}
    params: {names: <set.value>, snrs: "${snrs.test}", offset: <turn>,
             subsample: "${subsample.${data.name}.test}", condition: set_<set>, level: active, seed: "${seed}"}

  # Training starts from the alignment of the clean speech.
  power_cepstra:
    for_each: {source: {clean: {speech: speech}, mixed: {speech: mixed_training}}}
    use: &power {stage: features.mfcc.mfcc, params: {power: true}}
    inputs: {speech: <source.speech>}
  static_sldm:
    stage: methods.sldm.training.train_sldm
    inputs: {features: "power_cepstra[source=clean]"}
    params: "${sldm}"
  enhanced_training:
    use: &enhancing {stage: methods.sldm.enhancement.enhance, params: {noise_frames: "${noise_frames.${data.name}}"}}
    inputs: {features: "power_cepstra[source=mixed]", sldm: static_sldm}
  noisy_train_perturbed:
    keep: false
    for_each:
      training:
        plain: {statics: "power_cepstra[source=clean]", speech: speech}
        multi: {statics: "power_cepstra[source=mixed]", speech: mixed_training}
        multi_sldm: {statics: enhanced_training, speech: mixed_training}
    use: {stage: "${graph.perturbed.stage}", params: "${graph.perturbed.params}"}
    inputs: {features: <training.statics>, speech: <training.speech>}
  noisy_train_cmn:
    keep: false
    use: &normalization {stage: "${graph.cmn.stage}", params: "${graph.cmn.params}"}
    inputs: {features: noisy_train_perturbed}
  noisy_lda:
    use: {stage: "${graph.lda.stage}", params: "${graph.lda.params}"}
    inputs: {model: triphones.model, features: noisy_train_cmn, alignment: triphones.alignment}
  noisy_projected:
    keep: false
    stage: features.splice.project
    inputs: {features: noisy_train_cmn, projection: noisy_lda.projection}
  noisy_sat:
    use: {stage: "${graph.sat.stage}", params: "${graph.sat.params}"}
    inputs: {model: noisy_lda.model, features: noisy_projected, alignment: noisy_lda.alignment}

  # The CMHMM's SLDM models the fMLLR features of clean speech.
  plain_adapted:
    keep: false
    stage: transform.fmllr.apply_fmllr
    inputs: {features: "noisy_projected[training=plain]", transforms: "noisy_sat[training=plain].transforms"}
  full_sldm:
    stage: methods.sldm.training.train_sldm
    inputs: {features: plain_adapted}
    params: "${sldm}"
  regime_weights:
    stage: methods.cmhmm.training.estimate_regime_posteriors
    inputs: {model: "noisy_sat[training=plain].model", features: plain_adapted, dynamics: full_sldm,
             alignment: "noisy_sat[training=plain].alignment"}

  noisy_cepstra: {for_each: {part: [dev, test]}, use: *power, inputs: {speech: mixed_<part>}}
  enhanced: {use: *enhancing, inputs: {features: noisy_cepstra, sldm: static_sldm}}
  noisy_cmn:
    keep: false
    for_each: {test_setup: "${test_setups}"}
    use: *normalization
    inputs: {features: <test_setup.statics>}
  noisy_features:
    stage: features.splice.project
    inputs: {features: noisy_cmn, projection: "noisy_lda[training=<test_setup.recipe>].projection"}
  noisy_lattices:
    stage: decoding.lattices.generate_lattices
    inputs: {features: noisy_features, recognizer: "first_pass[recipe=<test_setup.recipe>]"}
    params: {split: <part>}

  noisy_rescorer:
    for_each: {candidate: "${noisy_candidates}"}
    stage: methods.cmhmm.rescoring.make_fmllr_cmhmm
    inputs:
      trained: noisy_sat[training=<candidate.recipe>]
      grammar: hclg_with_beam[recipe=<candidate.recipe>]
      front_end: noisy_features[test_setup=<candidate.test_setup>,part=dev].front_end
      weight_model: <candidate.weight_model>
    params: {acoustic_scale: <candidate.scale>, dependence: <candidate.dependence>}
  noisy_recognizer:
    stage: decoding.tuning.tune
    inputs: &on_dev
      model: noisy_rescorer
      features: noisy_features[test_setup=<candidate.test_setup>,part=dev]
      lattices: noisy_lattices[test_setup=<candidate.test_setup>,part=dev]
  noisy_dev_decoded:
    stage: decoding.decode.decode
    inputs: {<<: *on_dev, model: noisy_recognizer}
    params: {split: dev}
  noisy_chosen:
    for_each: {system: "${noisy_systems}"}
    stage: decoding.selection.select_on_dev
    gather: {dev: {from: noisy_dev_decoded, over: [candidate]}, candidates: {from: noisy_recognizer, over: [candidate]}}
    params: {among: <system.among>, role: <system>}
  noisy_decoded:
    stage: decoding.decode.decode
    inputs:
      model: noisy_chosen
      features: noisy_features[test_setup=<system.test_setup>]
      lattices: noisy_lattices[test_setup=<system.test_setup>]
    params: {split: <part>}
  noisy_parameters:
    stage: decoding.cost.count_parameters
    inputs: {recognizer: noisy_chosen}

outputs:
  noisy_candidates: [{from: noisy_dev_decoded}]
  noisy_seconds:
    - {seconds_of: noisy_sat, labels: {system: <training>, work: training}}
    - {seconds_of: static_sldm, labels: {system: sldm, work: training}}
    - {seconds_of: full_sldm, labels: {system: cmhmm, work: training}}
    - {seconds_of: regime_weights, labels: {system: cmhmm, work: regimes}}
    - {seconds_of: "enhanced[part=test]", labels: {system: sldm, work: enhancement}}
    - {seconds_of: "enhanced[part=test]", labels: {system: multi_sldm, work: enhancement}}
    - {seconds_of: "noisy_lattices[part=test]", labels: {system: <test_setup>, work: search}}
    - {seconds_of: "noisy_decoded[part=test]", labels: {work: rescoring}}
