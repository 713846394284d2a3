# @package _global_
# Witten-Bell bigrams from the training transcripts. The LM scale is tuned on the dev set.
lm: {order: 2}
graph:
  grammar: {params: {language_model: bigram}}
  tuned: {params: {penalties: [15, 0, -20, -40, -60], scales: [4, 8, 12, 16]}}
