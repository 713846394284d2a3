# @package _global_
# at_scale's systems for noise. Training and dev hear set A; the test hears A, and B besides.
noise_sets:
  demo: {A: [rumble, babble, traffic, wind], B: [clatter, pink, hum, white]}
  open: {A: [train, babble, cars, crowd], B: [restaurant, city, construction, tram-stop]}
  original: ${.open}
snrs: {test: [20, 15, 10, 5], train: [null, 20, 15, 10, 5]}
# A test speaker meets each noise and each SNR in turn, with one in so many utterances, and adapts to each anew.
turns: {demo: [0], open: [0, 1, 2, 3], original: "${.open}"}
one_in: {demo: {dev: 1, test: 1}, open: {dev: 2, test: 16}, original: "${.open}"}
sessions: {demo: 1, open: 8, original: 1}     # of a training speaker, each in its own noise
sldm: {regimes: 16, epochs: 20, most_frames: 400000, seed: "${seed}"}
# At each end. With more, enhanced dev speech comes hardly any closer to the clean.
noise_frames: {demo: 10, open: 30, original: 10}

# The enhancer needs cepstra of the power spectrum, so all three are trained on those.
ladders:
  plain: {trained: "noisy_sat[training=plain]"}
  multi: {trained: "noisy_sat[training=multi]"}
  multi_sldm: {trained: "noisy_sat[training=multi_sldm]"}
hearings:
  plain: {ladder: plain, statics: noisy_cepstra}
  sldm: {ladder: plain, statics: enhanced}
  multi: {ladder: multi, statics: noisy_cepstra}
  multi_sldm: {ladder: multi_sldm, statics: enhanced}
noisy_candidates:
  plain: &no_memory {hearing: plain, ladder: plain, memory: null, scale: 1, dependence: null}
  sldm: {<<: *no_memory, hearing: sldm}
  multi: {<<: *no_memory, hearing: multi, ladder: multi}
  multi_sldm: {<<: *no_memory, hearing: multi_sldm, ladder: multi_sldm}
  cmhmm_1: &cmhmm {hearing: sldm, ladder: plain, memory: predicted, scale: 1, dependence: null}
  cmhmm_0.5: {<<: *cmhmm, scale: 0.5}
  cmhmm_0.25: {<<: *cmhmm, scale: 0.25}
  weak_0.1: {<<: *cmhmm, dependence: 0.1}
  weak_0.3: {<<: *cmhmm, dependence: 0.3}
noisy_systems:
  plain: {hearing: plain, among: [plain]}
  sldm: {hearing: sldm, among: [sldm]}
  cmhmm: {hearing: sldm, among: [cmhmm_1, cmhmm_0.5, cmhmm_0.25]}
  weak_cmhmm: {hearing: sldm, among: [weak_0.1, weak_0.3]}
  multi: {hearing: multi, among: [multi]}
  multi_sldm: {hearing: multi_sldm, among: [multi_sldm]}

graph:
  noise_files:
    for_each: {set: "${noise_sets.${data.name}}"}
    stage: corpora.noise.noises.find_noises
    source: true
    params: {path: "${data_root}/noise", names: <set.value>, download: "${download}"}
  sounds:
    stage: corpora.noise.noises.load_noises
    inputs: {files: noise_files}
    params: {rate: 16000}
  mixed_training:
    keep: false
    stage: corpora.noise.sessions.deal_noises
    inputs: {speech: speech, noises: "sounds[set=A]"}
    params: {names: "${noise_sets.${data.name}.A}", snrs: "${snrs.train}", split: train, keep_others: true,
             sessions: "${sessions.${data.name}}", level: active, seed: "${seed}"}
  mixed_dev:
    keep: false
    stage: corpora.noise.sessions.deal_noises
    inputs: {speech: speech, noises: "sounds[set=A]"}
    params: {names: "${noise_sets.${data.name}.A}", snrs: "${snrs.test}", split: dev,
             one_in: "${one_in.${data.name}.dev}", condition: set_A, level: active, seed: "${seed}"}
  mixed_test:
    keep: false
    for_each: {turn: "${turns.${data.name}}"}
    stage: corpora.noise.sessions.deal_noises
    inputs: {speech: speech, noises: sounds}
    params: {names: <set.value>, snrs: "${snrs.test}", first: <turn>,
             one_in: "${one_in.${data.name}.test}", condition: set_<set>, level: active, seed: "${seed}"}

  # Training starts from the alignment of the clean speech.
  power_cepstra:
    for_each: {source: {clean: {speech: speech}, mixed: {speech: mixed_training}}}
    use: &power {stage: features.mfcc.mfcc, params: {power: true}}
    inputs: {speech: <source.speech>}
  static_dynamics:
    stage: methods.sldm.training.train_dynamics
    inputs: {features: "power_cepstra[source=clean]"}
    params: "${sldm}"
  enhanced_training:
    use: &enhancing {stage: methods.sldm.enhancement.enhance, params: {noise_frames: "${noise_frames.${data.name}}"}}
    inputs: {features: "power_cepstra[source=mixed]", dynamics: static_dynamics}
  noisy_varied:
    keep: false
    for_each:
      training:
        plain: {statics: "power_cepstra[source=clean]", speech: speech}
        multi: {statics: "power_cepstra[source=mixed]", speech: mixed_training}
        multi_sldm: {statics: enhanced_training, speech: mixed_training}
    use: {stage: "${graph.varied.stage}", params: "${graph.varied.params}"}
    inputs: {features: <training.statics>, speech: <training.speech>}
  noisy_centred:
    keep: false
    use: &centring {stage: "${graph.centred.stage}", params: "${graph.centred.params}"}
    inputs: {features: noisy_varied}
  noisy_lda:
    use: {stage: "${graph.lda.stage}", params: "${graph.lda.params}"}
    inputs: {model: triphones.model, features: noisy_centred, alignment: triphones.alignment}
  noisy_projected:
    keep: false
    stage: features.splice.project
    inputs: {features: noisy_centred, projection: noisy_lda.projection}
  noisy_sat:
    use: {stage: "${graph.sat.stage}", params: "${graph.sat.params}"}
    inputs: {model: noisy_lda.model, features: noisy_projected, alignment: noisy_lda.alignment}

  # The CMHMM predicts the adapted features of clean speech.
  plain_adapted:
    keep: false
    stage: transform.fmllr.adapt_training
    inputs: {features: "noisy_projected[training=plain]", transforms: "noisy_sat[training=plain].transforms"}
  full_dynamics:
    stage: methods.sldm.training.train_dynamics
    inputs: {features: plain_adapted}
    params: "${sldm}"
  predicted:
    stage: methods.cmhmm.training.map_regimes
    inputs: {model: "noisy_sat[training=plain].model", features: plain_adapted, dynamics: full_dynamics,
             alignment: "noisy_sat[training=plain].alignment"}

  noisy_cepstra: {for_each: {part: [dev, test]}, use: *power, inputs: {speech: mixed_<part>}}
  enhanced: {use: *enhancing, inputs: {features: noisy_cepstra, dynamics: static_dynamics}}
  heard_centred:
    keep: false
    for_each: {hearing: "${hearings}"}
    use: *centring
    inputs: {features: <hearing.statics>}
  heard:
    stage: features.splice.project
    inputs: {features: heard_centred, projection: "noisy_lda[training=<hearing.ladder>].projection"}
  noisy_searched:
    stage: decoding.lattices.search_split
    inputs: {features: heard, recognizer: "searcher[ladder=<hearing.ladder>]"}
    params: {split: <part>}

  noisy_rescorer:
    for_each: {candidate: "${noisy_candidates}"}
    stage: decoding.fmllr.make_adaptive_recognizer
    inputs:
      trained: noisy_sat[training=<candidate.ladder>]
      grammar: compiled[ladder=<candidate.ladder>]
      front_end: heard[hearing=<candidate.hearing>,part=dev].front_end
      memory: <candidate.memory>
    params: {acoustic_scale: <candidate.scale>, dependence: <candidate.dependence>}
  noisy_recognizer:
    stage: decoding.tuning.tune_recognizer
    inputs: &on_dev
      recognizer: noisy_rescorer
      features: heard[hearing=<candidate.hearing>,part=dev]
      searched: noisy_searched[hearing=<candidate.hearing>,part=dev]
  noisy_tried:
    stage: decoding.lattices.decode_searched
    inputs: {<<: *on_dev, recognizer: noisy_recognizer}
  noisy_chosen:
    for_each: {system: "${noisy_systems}"}
    stage: decoding.selection.choose_recognizer
    gather: {dev: {from: noisy_tried, over: [candidate]}, recognizers: {from: noisy_recognizer, over: [candidate]}}
    params: {among: <system.among>, role: <system>}
  noisy_decoded:
    stage: decoding.lattices.decode_searched
    inputs:
      recognizer: noisy_chosen.recognizer
      features: heard[hearing=<system.hearing>]
      searched: noisy_searched[hearing=<system.hearing>]
  noisy_parameters:
    stage: decoding.cost.count_parameters
    inputs: {recognizer: noisy_chosen.recognizer}

outputs:
  noisy_candidates: [{from: noisy_tried}]
  noisy_seconds:
    - {seconds_of: noisy_sat, labels: {system: <training>, work: training}}
    - {seconds_of: static_dynamics, labels: {system: sldm, work: training}}
    - {seconds_of: full_dynamics, labels: {system: cmhmm, work: training}}
    - {seconds_of: predicted, labels: {system: cmhmm, work: regimes}}
    - {seconds_of: "enhanced[part=test]", labels: {system: sldm, work: enhancement}}
    - {seconds_of: "enhanced[part=test]", labels: {system: multi_sldm, work: enhancement}}
    - {seconds_of: "noisy_searched[part=test]", labels: {system: <hearing>, work: search}}
    - {seconds_of: "noisy_decoded[part=test]", labels: {work: rescoring}}
