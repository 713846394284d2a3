title: Forced aligner
summary: >-
  The aligner is in models/aligner.hmmlab. Speaker-adapted triphones find the words, and two sets of
  monophones then place the boundaries. With reference.corpus, it is measured by the mean absolute
  error of the starts and ends of the reference's words and phones.
labels:
  system: {aligner: Aligner, given: Before adaptation}
