# @package _global_
name: toy
threshold: 1.0
padding: 0
graph:
  data:
    stage: toy_stages.numbers
    params: {seed: "${seed}"}
  fitted:
    for_each:
      system: {small: {size: 2}, large: {size: "${model.mixtures}"}}
    stage: toy_stages.fit
    inputs: {data: data}
    params: {size: <system.size>, padding: "${padding}"}
  judged:
    stage: toy_stages.judge
    inputs: {model: fitted}
    params: {count: 40, threshold: "${threshold}"}
outputs:
  errors: [{from: judged}]
  history: [{from: fitted.history}]
  models: [{from: fitted}]
report:
  title: A toy
  claims:
    larger: {text: Larger is better., system: large, baseline: small}
