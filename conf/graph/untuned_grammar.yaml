# Isolated words if every training transcript is one word, and otherwise a word loop.
grammar:
  stage: graph.grammar.make_grammar
  inputs: {features: features}
