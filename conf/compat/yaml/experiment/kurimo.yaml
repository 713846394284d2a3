# @package _global_
defaults:
  - /graph/speech
  - /graph/repeats
  - /graph/aligner
  - /graph/studies/kurimo
  - /graph/studies/kurimo_claims
  - /report/kurimo
  - _self_

name: kurimo
corpora:                        # the paper's own recordings were never published
  main: {demo: demo_finnish, open: grid}
  verification: {open: an4}
model:
  states: 5
  mixtures: ${codebooks.${data.name}.baseline}
codebooks:                      # Gaussians per phoneme
  demo: {small: 6, baseline: 24, large: 48}
  open: {small: 24, baseline: 70, large: 140}
  original: ${.open}
repeat_axes: {seeds: [seed, draw]}
choose_by: {system: som+slvq3, task: main}
aligned_features: deltas
# One covariance for all codebooks (section 2.2), and k-means limited to the cost of a SOM.
# The last two only save time: see docs/methods/tied-codebooks.md.
codebook_init: {shared_covariance: true, equal_cost: true, quantized: true, selection_beam: 45}
sample_rate: {demo: null, open: 16000, original: null}

cross_validation: {dev_fraction: 0.125}

# Five epochs each. Each fold's dev set chooses a multiple of the learning rates.
rate_scales:
  demo: {sgpd: [1], sgpd_verification: [1], lvq2: [1]}
  open: {sgpd: [0.6, 2, 6], sgpd_verification: [0.03, 0.15, 0.5, 1.5], lvq2: [0.06, 0.35, 2, 7]}
  original: ${.open}
trainers:
  skm:
    stage: training.em.train
    params: {method: viterbi, epochs: 5, keep_checkpoints: true}
  slvq3:
    stage: methods.codebooks.segmental_lvq.train_segmental_lvq3
    inputs: {denominator: loop}
    params: {epochs: 5, keep_checkpoints: true}
  sgpd:
    stage: refinement.gpd.train_gpd
    inputs: {denominator: loop, rate_scale: gpd_scale}
    params: {rates: {means: 40, weights: 40}, slope: 0.005, per_frame: false, batch: 8,
             epochs: 5, keep_checkpoints: true, seed: ["${seed}", <seed>]}
  lvq2:
    stage: methods.codebooks.segmental_lvq.train_lvq2
    inputs: {denominator: loop, rate_scale: lvq2_scale}
    params: {rate: 0.04, epochs: 5, keep_checkpoints: true, seed: ["${seed}", <seed>]}

graph:
  with_lexicon:
    stage: corpora.corpus.require_lexicon
    source: auto
    inputs: {corpus: corpus}
  speech:
    inputs: {corpus: with_lexicon}
    params: {rate: "${sample_rate.${data.name}}"}
  raw_cepstra:
    stage: features.mfcc.mfcc
    inputs: {speech: speech}
    params: {cepstra: 20, channels: 26, energy: log, window: 0.02, power: true}
  cepstra:
    stage: features.cmvn.cmvn
    inputs: {features: raw_cepstra}
  folds: {keep: false, inputs: {dataset: cepstra}}

  # An ordinary HMM segments the training speech into phonemes (section 2.6).
  deltas:
    keep: false
    stage: features.deltas.add_deltas
    inputs: {features: folds}
    params: {orders: 1}
  flat: {params: {units: phones}}
  endpoints: {params: {energy_column: 20}}
  aligner_init: {params: {mixtures: 1, silence_mixtures: 1}}
  aligner:                      # Baum-Welch, so that rounding cannot move a frame to another phoneme
    stage: training.mix_up.grow_mixtures
    params: {mixtures: 1, silence_mixtures: 16, epochs: 2}
  phonemes:
    stage: initialization.phonemes.phoneme_task
    inputs: {features: folds, model: aligner, aligned: deltas}
    params: {silence: 0.1}

  # Every combination is described, and only those that an output names are run.
  features:                     # table III
    keep: false
    for_each:
      vector:
        basic: {cepstra: 20}
        delta21: {cepstra: 10, delta_cepstra: 10}
        delta42: {cepstra: 20, delta_cepstra: 20, delta_energy: true}
        context80: {cepstra: 15, windows: [4, 2, 1, 2, 4]}
        context105: {cepstra: 20, windows: [4, 2, 1, 2, 4]}
    stage: methods.codebooks.context.add_context
    inputs: {features: phonemes.features}
    params: <vector.value>
  initial:
    for_each:
      start: [ran, even, knn, km, som, lvq3, som+lvq3]
      size: ${codebooks.${data.name}}
      seed: ${seeds.${data.name}}
    stage: methods.codebooks.initialization.init_codebooks
    inputs: {model: phonemes.model, features: features, segmentation: phonemes.segmentation}
    use: {params: "${codebook_init}"}
    params: {method: <start>, mixtures: <size.value>, nearest: 3, seed: "${seed}", draw: <seed>}
  free_loop:
    stage: graph.grammar.make_grammar
    inputs: {features: phonemes.features}
    params: {kind: loop}
  loop:                         # one insertion penalty per feature type, tuned with the k-means model
    stage: decoding.tuning.tune
    inputs: {model: &k_means "initial[start=km,size=baseline,seed=0]", features: features, grammar: free_loop}
    params: {penalties: [0, -2, -4, -7, -10, -15, -20, -30, -45, -60, -90], widen: true}

  # The learning rates are tuned with the first seed: GPD from k-means, and LVQ2 after segmental k-means.
  gpd_trial: &gpd_trial
    for_each: {rate: "${rate_scales.${data.name}.sgpd}", seed: [0]}
    use: ${trainers.sgpd}
    inputs: {model: *k_means, features: features, rate_scale: null}
    params: {rate_scale: <rate>}
  verification_trial:
    <<: *gpd_trial
    for_each: {rate: "${rate_scales.${data.name}.sgpd_verification}", seed: [0]}
  segmental:
    use: ${trainers.skm}
    inputs: {model: *k_means, features: features}
  lvq2_trial:
    for_each: {rate: "${rate_scales.${data.name}.lvq2}", seed: [0]}
    use: ${trainers.lvq2}
    inputs: {model: segmental, features: features, rate_scale: null}
    params: {rate_scale: <rate>}
  trial_errors:
    for_each:
      task: {main: {gpd: gpd_trial}, verification: {gpd: verification_trial}}
      tuned: {gpd: {trials: <task.gpd>}, lvq2: {trials: lvq2_trial}}
    stage: decoding.decode.decode
    inputs: {model: "<tuned.trials>[seed=0]", features: features, grammar: loop}
    params: {split: dev}
  gpd_scale:
    stage: refinement.rates.bagged_scale
    gather: {errors: {from: "trial_errors[tuned=gpd]", over: [rate]}}
  lvq2_scale:
    stage: refinement.rates.bagged_scale
    gather: {errors: {from: "trial_errors[tuned=lvq2]", over: [rate]}}

  first:                        # epochs 1 to 5
    for_each: {trainer: "${trainers}"}
    use: <trainer.value>
    inputs: {model: initial, features: features}

  # Table II: an initialisation, a trainer for five epochs, and the same or another for five more.
  second:
    for_each:
      system:
        km+skm: {start: km, first: skm, then: "${trainers.skm}"}
        som+skm: {start: som, first: skm, then: "${trainers.skm}"}
        km+sgpd: {start: km, first: sgpd, then: "${trainers.sgpd}"}
        som+slvq3: {start: som, first: slvq3, then: "${trainers.slvq3}"}
        km+skm+sgpd: {start: km, first: skm, then: "${trainers.sgpd}"}
        som+skm+sgpd: {start: som, first: skm, then: "${trainers.sgpd}"}
        som+slvq3+sgpd: {start: som, first: slvq3, then: "${trainers.sgpd}"}
        km+skm+lvq2: {start: km, first: skm, then: "${trainers.lvq2}"}
        som+skm+lvq2: {start: som, first: skm, then: "${trainers.lvq2}"}
        som+slvq3+lvq2: {start: som, first: slvq3, then: "${trainers.lvq2}"}
    use: <system.then>
    inputs:
      model: first[start=<system.start>,trainer=<system.first>,size=baseline]
      features: features
  decoded:
    stage: decoding.decode.decode
    inputs: {model: "second[fold=0,seed=0]", features: "features[fold=0]", grammar: "loop[fold=0]"}
  recognizer:
    stage: decoding.recognizer.make_recognizer
    inputs: {model: "second[fold=0,seed=0]", grammar: "loop[fold=0]"}

# As in the paper, table I has basic features on the main corpus and context vectors on the other,
# and table II the reverse. Both are of the first fold and seed.
outputs:
  errors:
    - from: decoded[task=main,vector=context80]
    - from: decoded[task=verification,vector=basic]
  history:
    - from: second.history[fold=0,seed=0,task=main,vector=context80]
    - from: second.history[fold=0,seed=0,task=verification,vector=basic]
  models:
    - from: recognizer[task=main,vector=context80,system=km+skm]
    - from: recognizer[task=main,vector=context80,system=som+slvq3]
    - from: recognizer[task=main,vector=context80,system=som+slvq3+sgpd]
