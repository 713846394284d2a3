# Tunes each system's insertion penalty on the dev set, and keeps its recogniser. Give both nodes an
# axis `system` whose values name a `model` and its `features`.
grammar:
  stage: decoding.tuning.tune
  inputs: {model: <system.model>, features: <system.features>, grammar: loop}
recognizer:
  stage: decoding.recognizer.make_recognizer
  inputs: {model: <system.model>, grammar: grammar}
