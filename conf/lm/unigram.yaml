# @package _global_
# Unigrams from the training transcripts. The LM scale is tuned on the dev set.
lm: {order: 1}
graph:
  grammar: {params: {language_model: unigram}}
  tuned: {params: {penalties: [15, 0, -20, -40, -60], scales: [4, 8, 12, 16]}}
