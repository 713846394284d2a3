# @package _global_
# The open corpora are cross-validated, and training is repeated with several seeds.
# Give the node `folds` its input `dataset`.
seeds: {demo: [0], open: [0, 1, 2], original: [0, 1, 2]}
cross_validation: {fold: <fold>, folds: 3}
corpus_split: {0: {use: {stage: corpora.splits.keep_splits, params: {splits: [train, dev, test]}}}}
test_sets:
  demo: ${corpus_split}
  original: ${corpus_split}
  open:
    0: &fold {use: {stage: corpora.splits.hold_out_speakers, params: "${cross_validation}"}}
    1: *fold
    2: *fold
graph:
  folds:
    for_each: {fold: "${test_sets.${data.name}}"}
    use: <fold.use>
