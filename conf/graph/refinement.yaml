# @package _global_
# Puts `refined` between training and decoding. It runs twice: without the dev set, to choose the
# word penalty, and with it for the test.
refined_data:
  train: {model: before_dev, features: features}
  all: {model: final, features: with_dev}
graph:
  before_dev:
    stage: ${graph.final.stage}
    inputs: {model: "${graph.final.inputs.model}", features: features}
    params: ${graph.final.params}
  # A language model knows the training transcripts too well to leave rivals to learn from.
  word_loop:
    stage: graph.grammar.make_grammar
    inputs: {features: features}
  rivals:
    stage: decoding.tuning.tune_grammar
    inputs: {model: trained, features: features, grammar: word_loop}
    params: {penalties: [0, -20, -40, -60, -90]}
  refined:
    for_each: {data: "${refined_data}"}
    inputs: {model: <data.model>, features: <data.features>}
  tuned: {inputs: {model: "refined[data=train]"}}
  decoded: {inputs: {model: "refined[data=all]"}}
  recognizer: {inputs: {model: "refined[data=all]"}}
outputs:
  history: [{from: "refined[data=all].history", labels: {system: baseline}}]
