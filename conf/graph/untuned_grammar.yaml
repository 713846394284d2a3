# Isolated words if every training transcript is one word, and otherwise a loop.
grammar:
  stage: language.grammar.make_grammar
  inputs: {features: features}
