# @package _global_
# Modified Kneser-Ney trigrams from the training transcripts and any lm.text.
# They are compiled into HCLG and decoded by the beam search.
lm: {order: 3}
graph:
  tuned: {params: {penalties: [10, 0, -10, -20, -30]}}
