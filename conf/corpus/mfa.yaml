# MFA's layout: [SPLIT/][SPEAKER/]NAME.wav, each with a .lab, .txt or .TextGrid beside it.
stage: corpora.layouts.read.read_layout
source: true
layout: mfa
path: ???
name: mfa
dev: null
test: null
lexicon: null   # a file, or `letters`
lowercase: false
parentheses: auto  # spoken or remarks: what round brackets in a transcript hold
encoding: null  # for text files that are not Unicode, such as cp1252
raw_rate: null  # for audio without a header
raw_dtype: <i2
transcripts: auto     # textgrid, lab or txt: which to read where a recording has several
tiers: []             # the names of the TextGrid tiers that hold speech
channels: auto        # mix, order, or each tier's channel from 1, such as {Ann: 1, Bob: 2}
word_intervals: auto  # joined or separate: whether intervals that touch are one utterance
timed_lines: auto     # phrases, htk or text: how a .lab's or .txt's `START END ...` is read
