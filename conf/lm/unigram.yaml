# @package _global_
# Each word is as likely as in the training transcripts. The dev set chooses the scale.
lm: {order: 1}
graph:
  grammar: {params: {language_model: unigram}}
  tuned: {params: {penalties: [15, 0, -20, -40, -60], scales: [4, 8, 12, 16]}}
