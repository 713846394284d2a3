# An HTK script of audio files, or a folder of train.scp and test.scp, with the words in an MLF.
stage: corpora.layouts.read.read_layout
source: true
layout: htk
path: ???
name: htk
dev: null
test: null
labels: null
lexicon: null   # a file, or `letters`
lowercase: false
parentheses: auto  # spoken or remarks: what round brackets in a transcript hold
encoding: null  # for text files that are not Unicode, such as cp1252
raw_rate: null  # for audio without a header
raw_dtype: <i2
