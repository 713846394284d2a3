# @package _global_
# The open corpora are cross-validated, and random training is repeated. Give `folds` its `dataset`.
seeds: {demo: [0], open: [0, 1, 2], original: [0, 1, 2]}
cross_validation: {fold: <fold>, folds: 3}
own_split: {0: {use: {stage: corpora.splits.keep_splits, params: {splits: [train, dev, test]}}}}
test_sets:
  demo: ${own_split}
  original: ${own_split}
  open:
    0: &fold {use: {stage: corpora.splits.hold_out_speakers, params: "${cross_validation}"}}
    1: *fold
    2: *fold
graph:
  folds:
    for_each: {fold: "${test_sets.${data.name}}"}
    use: <fold.use>
