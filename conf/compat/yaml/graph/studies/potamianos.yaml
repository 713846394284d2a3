# @package _global_
# Other initial exponents, rates, tyings, data and mouth finders, and the trained exponents.
three_conditions: [clean, speech_12dB, speech_0dB]
graph:
  fixed:
    for_each: {audio_exponent: {0.01: {both: [0.01, 0.99]}, 0.99: {both: [0.99, 0.01]}}}
    stage: methods.streams.exponents.set_exponents
    inputs: {model: fused}
    params: {exponents: <audio_exponent.both>}
  gpd_by_start:
    for_each:
      condition: ${three_conditions}
      start:
        eq_7: {model: balanced}
        low: {model: "fixed[audio_exponent=0.01]"}
        high: {model: "fixed[audio_exponent=0.99]"}
      rate: {ours: {first: "${exponents.rate}"}, papers: {first: 10}}
    stage: methods.streams.exponent_curves.trace_exponents
    inputs: {model: <start.model>, features: "${exponent_data}", denominator: first_grammar}
    params:
      settings:
        split: ${exponents.split}
        rate: <rate.first>
        epochs: ${exponents.epochs}
        seed: ${exponents.seed}
  reordered:  # the paper claims convergence in clean speech, which may depend on the order of the sentences
    for_each:
      condition: [clean]
      start: ${graph.gpd_by_start.for_each.start}
      rate: ${graph.gpd_by_start.for_each.rate}
      # Only a few runs get stuck, so with few orders the verdict would be left to chance.
      order: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]
    stage: methods.streams.exponents.train_exponents
    inputs: {model: <start.model>, features: "${exponent_data}", denominator: first_grammar}
    use: {params: "${exponents}"}
    params: {rate: <rate.first>, seed: ["${seed}", <order>]}
  reordered_exponent:
    stage: methods.streams.exponent_curves.first_exponent
    inputs: {model: reordered}
  gpd_by_tying:
    for_each: {condition: "${three_conditions}", tying: [unit, state]}
    stage: methods.streams.exponents.train_exponents
    inputs: {model: gpd.model, features: "${exponent_data}", denominator: first_grammar}
    use: {params: "${exponents}"}
    params: {tying: <tying>}
  on_training_set:
    for_each: {condition: [clean]}
    stage: methods.streams.exponents.train_exponents
    inputs: {model: balanced, features: "joined[part=from_train]", denominator: first_grammar}
    params: {rate: "${exponents.rate}", epochs: 2, seed: "${exponents.seed}"}
  balanced_on_training_set:
    for_each: {condition: [clean]}
    stage: methods.streams.exponents.balance_exponents
    inputs: {model: fused, features: "joined[part=from_train]"}
  papers_recipe:
    stage: methods.streams.exponents.train_exponents
    inputs: {model: balanced_on_training_set, features: "joined[part=from_train]", denominator: first_grammar}
    params: {seed: "${exponents.seed}"}
  variant_grammar:
    for_each: &variants
      system:
        unit_tying: {model: "gpd_by_tying[tying=unit]", features: &both "joined[part=from_dev]"}
        state_tying: {model: "gpd_by_tying[tying=state]", features: *both}
        on_training_set: {model: on_training_set, features: *both}
        papers_recipe: {model: papers_recipe, features: *both}
        tracking: {model: "single[stream=tracking,condition=clean]", features: "visual[finder=tracking]"}
        threshold: {model: "single[stream=threshold,condition=clean]", features: "visual[finder=threshold]"}
    stage: decoding.tuning.tune
    inputs: {model: <system.model>, features: <system.features>, grammar: loop}
    params: {penalties: "${penalties}", widen: true}
  variants:
    for_each: *variants
    stage: decoding.decode.decode
    inputs: {model: <system.model>, features: <system.features>, grammar: variant_grammar}
  exponent:
    for_each:
      system:
        two_stream_initial: {model: balanced}
        two_stream_gpd: {model: gpd.model}
        on_training_set: {model: on_training_set}
        papers_recipe: {model: papers_recipe}
    stage: methods.streams.exponent_curves.first_exponent
    inputs: {model: <system.model>}
  final_exponent:
    stage: methods.streams.exponent_curves.first_exponent
    inputs: {model: gpd_by_start.model}
  errors_by_exponent:
    stage: methods.streams.exponent_curves.sweep_exponent
    inputs: {model: fused, features: *both, grammar: "grammar[system=two_stream_gpd]"}
    params: {exponents: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]}

  # The comparison with one stream at 12 dB again, through the paper's own mouth finder.
  thresholded:
    keep: false
    stage: methods.visual.wavelets.join_streams
    inputs: {audio: audio, visual: "visual[finder=threshold]"}
  thresholded_start:
    for_each: {condition: [speech_12dB]}
    use: {stage: "${graph.clustered.stage}", params: "${graph.clustered.params}"}
    inputs: {model: aligner, features: &train "thresholded${training_data}", segmentation: alignment}
  thresholded_single:
    for_each: {condition: [speech_12dB]}
    use: {stage: "${graph.single.stage}", params: "${graph.single.params}"}
    inputs: {model: thresholded_start, features: *train}
  thresholded_fused:
    stage: methods.streams.initialization.fuse_models
    inputs:
      first: single[stream=audio]
      second: single[stream=threshold]
      features: &dev thresholded[part=from_dev]
  thresholded_balanced:
    use: {stage: "${graph.balanced.stage}", params: "${graph.balanced.params}"}
    inputs: {model: thresholded_fused, features: &exponent_data "thresholded[part=from_${exponents.split}]"}
  thresholded_first_grammar:
    use: &tuning {stage: "${graph.first_grammar.stage}", params: "${graph.first_grammar.params}"}
    inputs: {model: thresholded_balanced, features: *dev, grammar: loop}
  thresholded_gpd:
    stage: methods.streams.exponents.train_exponents
    use: {params: "${exponents}"}
    inputs: {model: thresholded_balanced, features: *exponent_data, denominator: thresholded_first_grammar}
  thresholded_grammar:
    for_each: &compared
      condition: [speech_12dB]
      system: {concatenated: {model: thresholded_single}, two_stream_gpd: {model: thresholded_gpd}}
    use: *tuning
    inputs: {model: <system.model>, features: *dev, grammar: loop}
  thresholded_errors:
    for_each: *compared
    stage: decoding.decode.decode
    inputs: {model: <system.model>, features: *dev, grammar: thresholded_grammar}

outputs:
  variants:
    - {from: "variants[fold=0,system=unit_tying]"}
    - {from: "variants[fold=0,system=state_tying]"}
    - {from: "variants[fold=0,system=tracking]"}
    - {from: "variants[fold=0,system=threshold]"}
    - {from: "variants[fold=0,seed=0,system=on_training_set]"}
    - {from: "variants[fold=0,seed=0,system=papers_recipe]"}
    - {from: "decoded[system=two_stream_gpd,fold=0]", labels: {system: two_stream_gpd}}
  papers_finder: [{from: thresholded_errors}]
  sweep: [{from: "errors_by_exponent[fold=0,seed=0]"}]
  exponents:
    - from: exponent[system=two_stream_initial]
    - from: exponent[system=two_stream_gpd]
    - from: exponent[system=on_training_set,fold=0,seed=0]
    - from: exponent[system=papers_recipe,fold=0,seed=0]
  traces:
    - from: gpd_by_start[fold=0,seed=0,rate=ours].trace
    - from: gpd_by_start[fold=0,seed=0,rate=papers,condition=clean].trace
  final_exponents:
    - from: final_exponent[fold=0,seed=0,rate=ours]
    - from: final_exponent[fold=0,seed=0,rate=papers,condition=clean]
  ends_by_order: [{from: "reordered_exponent[fold=0,seed=0]"}]
  front_end: [{from: mouths.steps}]
