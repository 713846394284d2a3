# Decodes the test set with each system, and keeps its recogniser. Give both nodes an axis `system`
# whose values name a `model`, or give them a model of your own.
decoded:
  stage: decoding.decode.decode
  inputs: {model: <system.model>, features: features, grammar: grammar}
recognizer:
  stage: decoding.recognizer.make_recognizer
  inputs: {model: <system.model>, grammar: grammar}
