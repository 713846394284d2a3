# @package _global_
# Two systems, each at two sizes. Dev prefers size 4, and the test set size 8.
name: toy_sizes
graph:
  data:
    stage: toy_stages.numbers
    for_each: {seed: [0, 1]}
    params: {seed: <seed>}
  fitted:
    for_each: {system: [a, b], size: [8, 4]}
    stage: toy_stages.fit
    inputs: {data: data}
    params: {size: <size>}
  judged: {stage: toy_stages.judge_split, inputs: {model: fitted}}
outputs:
  errors: [{from: judged}]
  history: [{from: fitted.history}]
