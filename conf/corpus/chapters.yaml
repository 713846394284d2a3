# LibriSpeech's layout: SPEAKER/CHAPTER/, with the recordings and one .trans.txt.
stage: corpora.layouts.read.read_layout
source: true
layout: chapters
path: ???
name: chapters
dev: null
test: null
lexicon: null   # a file, or `letters`
lowercase: false
parentheses: auto  # spoken or remarks: what round brackets in a transcript hold
encoding: null  # for text files that are not Unicode, such as cp1252
raw_rate: null  # for audio without a header
raw_dtype: <i2
