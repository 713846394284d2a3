# @package _global_
# Modified Kneser-Ney trigrams from the training transcripts and any lm.text, searched within a beam.
lm: {order: 3}
