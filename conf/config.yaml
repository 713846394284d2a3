defaults:
  - _self_
  - data: demo
  - corpus: null
  - executor: local
  - experiment: ???
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

model:
  states: null      # by default 8 a word, or 3 a phone
  mixtures: 8
seed: 0
workers: null       # by default one for each core
output: null        # by default a new folder in the workspace
evidence: full      # quick runs only the first fold and the first seed
systems: null       # a list of the systems to run; by default all
studies: true       # false leaves out the side studies
train_fraction: 1   # the part of the training set that is used
test_sets: null     # further corpora for the models to decode, as in +test_sets.digits=fsdd
repeat_axes:        # the axes that only repeat a measurement; results are pooled over these alone
  folds: [fold]     # the parts of a cross-validation
  seeds: [seed]     # training runs that differ only in their random draws
dev_errors: true    # whether each system is also tested on the dev set
dev_folds: all      # or first: in which folds of a cross-validation
choose_by:          # the rows whose dev error a sweep minimises; by default its best system's
  system: null
  corpus: null
  condition: null
  measure: null     # by default the WER, or else the word-boundary error
debug: false        # true runs in one process, and opens the debugger where a stage fails
audio: false        # true keeps the test audio, so that errors.html can play it
tracking: true      # false leaves the run out of MLflow
log_models: false   # true uploads the models to MLflow too
download: true      # whether a missing open corpus is fetched
data_root: ${oc.env:HMMLAB_DATA,"~/.cache/hmmlab/data"}

hydra:
  output_subdir: null
  run:
    dir: .
  sweep:
    subdir: .
  job:
    name: hmmlab
    chdir: false
  help:
    app_name: hmmlab
    template: |
      usage: hmmlab run|plan experiment=NAME [KEY=VALUE ...] [--multirun] [--config-dir DIR]

      `run` runs an experiment, and `plan` only checks it and lists its stages. `plan --graph FILE`
      also draws them, as .svg, .png or .pdf. Without data=open or corpus=NAME, an
      experiment runs on synthetic speech.

      Choose from these groups, as in data=open:

      $APP_CONFIG_GROUPS
      features, init, trainer, refine and lm are the baseline's; other experiments have some.
      graph and report hold parts of experiments, and are no choices.
      Common settings: model.states, model.mixtures, seed, workers, output, tracking, download, debug.
      `--cfg job` prints all of an experiment's settings; `--hydra-help` lists Hydra's flags.
