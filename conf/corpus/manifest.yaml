# A CSV, TSV or JSON Lines table: audio, text, and optionally id, speaker, split, start, end and more.
stage: corpora.layouts.read.read_layout
source: true
layout: manifest
path: ???
name: manifest
dev: null
test: null
lexicon: null   # a file, or `letters`
lowercase: false
parentheses: auto  # spoken or remarks: what round brackets in a transcript hold
encoding: null  # for text files that are not Unicode, such as cp1252
raw_rate: null  # for audio without a header
raw_dtype: <i2
audio_root: null  # where paths start, if not at the manifest
time_unit: auto   # seconds, milliseconds or samples
columns:          # the heading of each, where it is not a usual one; `none` ignores a column
  {audio: null, text: null, id: null, speaker: null, split: null, start: null, end: null,
   duration: null, channel: null, video: null}
