# @package _global_
# Puts `refined` between training and decoding. It runs twice: without the dev set, to tune the
# insertion penalty, and with it for the test.
refined_data:
  train: {model: before_dev, features: features}
  all: {model: final, features: with_dev}
graph:
  final_without_dev:            # adds the node before_dev
    recipe: baseline.train_without_dev
    inputs: {final: final, features: features}
  # Competing hypotheses come from a word loop. An LM of the training transcripts would leave too few.
  word_loop:
    stage: graph.grammar.make_grammar
    inputs: {features: features}
  competitor_grammar:
    stage: decoding.tuning.tune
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
