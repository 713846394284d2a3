title: Discriminative training at one model size
smallest_effect: {reduction: 3}
labels:
  system:
    ml: ML
    mmi: Boosted MMI
    mce: MCE
    lvq3: Segmental LVQ3
    deltas_ml: Deltas, ML
    deltas_mce: Deltas, MCE
    filters_mce: Learned filters, MCE
  training_set:
    quarter: A quarter of the speech
    perturbed_quarter: A quarter, at three speeds
    whole: All the speech
    perturbed_whole: All, at three speeds
headings:
  training_set: Training set
  size_factor: Size factor
  gaussians: Gaussians
  frames_per_gaussian: Training frames per Gaussian
tables:
  errors: {title: WER on the test set, against: ml}
  candidates: {title: Dev WER of every candidate, from: candidates, rows: [system, setting], intervals: false, digits: 2}
claims:
  mmi: {text: Boosted MMI beats maximum likelihood., system: mmi, baseline: ml}
  mce: {text: MCE beats maximum likelihood., system: mce, baseline: ml}
  lvq3: {text: Segmental LVQ3 beats maximum likelihood., system: lvq3, baseline: ml}
  filters_mce: {text: Filters learned by MCE beat fixed deltas under MCE., system: filters_mce, baseline: deltas_mce}

sweep:
  title: When does discriminative training help?
  findings: docs/methods/model-size.md
  family_wise: true
  full_sweep: ${full_sweep}
  summary: >-
    Speaker-adapted triphones are trained with a tenth to twice their usual number of Gaussians, on all the training
    speech or on a quarter of it, with or without speed perturbation. Each is then refined by boosted MMI, MCE and
    segmental LVQ3, and its counterpart on deltas by MCE with learned filters. The curves show how each method's gain
    depends on the training frames per Gaussian. The claims are ours, and were fixed before the test set was decoded.
    Each model is trained once, and a claim's runs differ only in the dev speakers that chose the LM scale and penalty.
  departures:
    - >-
      The models of one training set share the tied states, alignment and fMLLR transforms of its SAT system, and rescore
      that system's lattices. A small model therefore makes fewer errors than it would in a search of its own. Each
      has its own denominator lattices.
    - >-
      With data=open each system is tested three times, with the LM scale and insertion penalty that each third of the
      dev speakers chooses, and the intervals count that spread. Only MCE is random, and it is trained with one seed.
    - Results at the usual size on the whole training set were known from the experiments triphone and at_scale.
  figures:
    gains:
      kind: lines
      title: The gain over ML, by the training frames per Gaussian
      caption: Each point compares two models of the same size. The frames of speed-perturbed copies are counted too.
      where: {system: [mmi, mce, lvq3]}
      measure: reduction
      against: ml
      x: frames_per_gaussian
      log_x: true
      series: training_set
      panels: system
      y_label: Errors removed (%)
    filter_gains:
      kind: lines
      title: The gain of learned filters over fixed deltas, both under MCE
      where: {system: filters_mce}
      measure: reduction
      against: deltas_mce
      x: frames_per_gaussian
      log_x: true
      series: training_set
      y_label: Errors removed (%)
    error_rates:
      kind: lines
      title: WER by the number of Gaussians
      where: {system: [ml, mmi, mce, filters_mce]}
      x: gaussians
      log_x: true
      series: system
      panels: training_set
      intervals: false
  tables:
    gains:
      title: The gain over ML
      where: {system: [mmi, mce, lvq3]}
      measure: reduction
      against: ml
      rows: [training_set, frames_per_gaussian]
      columns: system
    filter_gains:
      title: The gain of learned filters over fixed deltas, both under MCE
      where: {system: filters_mce}
      measure: reduction
      against: deltas_mce
      rows: [training_set, frames_per_gaussian]
    errors:
      title: WER on the test set
      rows: [training_set, size_factor, gaussians]
      columns: system
      intervals: false
      digits: 2
    dev_errors:
      title: WER on the dev set, which chooses the sizes
      from: dev_errors
      rows: [training_set, size_factor]
      columns: system
      intervals: false
      digits: 2
    candidates:
      title: Dev WER of every setting, on the whole training set
      from: candidates
      where: {training_set: whole, system: [mmi, mce, lvq3, deltas_mce, filters_mce]}
      rows: [system, setting]
      columns: size_factor
      intervals: false
      digits: 2
  claims:
    mmi_in_small_model:
      text: Boosted MMI beats maximum likelihood in the smallest model of the whole training set.
      where: {training_set: whole, size_factor: 0.1}
      system: mmi
      baseline: ml
    mce_in_small_model:
      text: MCE beats maximum likelihood in the smallest model of the whole training set.
      where: {training_set: whole, size_factor: 0.1}
      system: mce
      baseline: ml
    lvq3_in_small_model:
      text: Segmental LVQ3 beats maximum likelihood in the smallest model of the whole training set.
      where: {training_set: whole, size_factor: 0.1}
      system: lvq3
      baseline: ml
    filters_mce_in_small_model:
      text: Filters learned by MCE beat fixed deltas under MCE in the smallest model of the whole training set.
      where: {training_set: whole, size_factor: 0.1}
      system: filters_mce
      baseline: deltas_mce
    mmi_beats_best_ml:
      text: At its best size, boosted MMI beats the best ML system of any size.
      where: {training_set: whole}
      system: mmi
      baseline: ml
      choose_on_dev: size_factor
    mce_beats_best_ml:
      text: At its best size, MCE beats the best ML system of any size.
      where: {training_set: whole}
      system: mce
      baseline: ml
      choose_on_dev: size_factor
    lvq3_beats_best_ml:
      text: At its best size, segmental LVQ3 beats the best ML system of any size.
      where: {training_set: whole}
      system: lvq3
      baseline: ml
      choose_on_dev: size_factor
    filters_mce_beats_best_ml:
      text: At its best size, MCE with learned filters beats the best ML system of any size.
      where: {training_set: whole}
      system: filters_mce
      baseline: ml
      choose_on_dev: size_factor
    perturbation:
      text: On a quarter of the training set, speed perturbation improves the best ML system.
      where: {system: ml}
      system: {training_set: perturbed_quarter}
      baseline: {training_set: quarter}
      choose_on_dev: size_factor
