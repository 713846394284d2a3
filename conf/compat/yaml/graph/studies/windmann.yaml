# @package _global_
# Diagnostics, costs and an example.
graph:
  # Dev WER by variance floor, and by the enhancer's settings.
  by_floor:
    stage: decoding.decode.decode
    inputs: {model: candidates, features: "features[part=dev]"}
    params: {split: dev}
  enhanced_by_start:
    for_each: {head_start: [0, 0.3, 1], noise_frames: [10, 20]}
    stage: methods.sldm.enhancement.enhance
    inputs: {features: "cepstra[part=dev,analysis=modified]", sldm: static_sldm}
    params: {linearization_start: <head_start>, noise_frames: <noise_frames>}
  features_by_start:
    stage: features.deltas.add_deltas
    inputs: {features: enhanced_by_start}
  by_head_start:
    stage: decoding.decode.decode
    inputs: {model: "enhancer_recognizer[hmm=tuned]", features: features_by_start}
    params: {split: dev}

  # For the model on which the paper's claims are judged: from dependence 0 (the HMM) to 1 (the CMHMM).
  dependence_sweep:
    stage: methods.cmhmm.tuning.tune_cmhmm
    inputs: ${graph.usual_cmhmm.inputs}
    params: {acoustic_scales: [1], dependences: [0, 0.03, 0.2, 1]}

  # Each system's decoding time and memory.
  times:
    stage: decoding.cost.time_recognizers
    inputs: {speech: dev_speech}
    gather: {recognizers: {from: systems, over: [system]}}
  sizes:
    stage: methods.cmhmm.cost.measure_memory
    inputs: {recognizer: systems}
  full_table_size:
    stage: methods.cmhmm.cost.measure_memory
    inputs: {recognizer: "enhancer_recognizer[hmm=tuned]"}
    params: {full_table: true}

  # One test string, to listen to and to look at.
  example:
    stage: corpora.media.selection.pick_example
    inputs: {speech: strings}
  example_mixes:
    for_each:
      mix:
        clean: {role: car, noise: "", snr: null}
        car: {role: car, noise: "${noises.car.noise}", snr: 10}
        babble: {role: babble, noise: "${noises.babble.noise}", snr: 10}
        restaurant: {role: restaurant, noise: "${noises.restaurant.noise}", snr: 0}
    stage: corpora.noise.mixing.add_noise
    inputs: {speech: example, noises: "noise_signals[role=<mix.role>]", babble_from: strings}
    params: {noise: <mix.noise>, snr: <mix.snr>, level: active, seed: "${seed}"}
  example_files:
    stage: corpora.media.selection.as_wav
    inputs: {speech: example_mixes}
  example_cepstra:
    stage: features.etsi.etsi
    inputs: {speech: example_mixes}
    params: {energy: c0, power: true}
  example_enhanced:
    stage: methods.sldm.enhancement.enhance
    inputs: {features: example_cepstra, sldm: "static_sldm[seed=0]"}
    params: {noise_frames: "${noise_frames.${data.name}}"}
  example_spectra:
    for_each: {view: {heard: {of: example_cepstra}, enhanced: {of: example_enhanced}}}
    stage: methods.sldm.spectra.smoothed_spectra
    inputs: {features: <view.of>}

first_run: task=main,fold=0,seed=0
outputs:
  em:
    - {from: "static_sldm[${first_run}].history", labels: {sldm: static}}
    - {from: "full_sldm[${first_run}].history", labels: {sldm: full}}
  floors: [{from: "by_floor[front_end=modified]"}]
  head_starts: [{from: "by_head_start[${first_run}]"}]
  trials:
    - {from: "cmhmm[${first_run}].trials", labels: {hmm: tuned}}
    - {from: "usual_cmhmm[${first_run}].trials", labels: {hmm: usual}}
  choices:
    - {from: "cmhmm[form=predicted].trials", labels: {hmm: tuned}}
    - {from: usual_cmhmm.trials, labels: {hmm: usual}}
  trust: [{from: "dependence_sweep[seed=0].trials"}]
  times: [{from: "times[${first_run}]"}]
  sizes:
    - {from: "sizes[${first_run}]"}
    - {from: "full_table_size[${first_run}]", labels: {system: full_table}}
  spectra: [{from: "example_spectra[task=main,fold=0]"}]
  files: [{from: "example_files[task=main,fold=0]"}]
