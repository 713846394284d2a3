# Isolated words if every training transcript is one word, and otherwise a word loop. It needs a node `features`.
grammar:
  stage: graph.grammar.make_grammar
  inputs: {features: features}
