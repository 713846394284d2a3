# Arabic Speech Commands: 40 words recorded ten times by each of 30 speakers, 16 kHz.
stage: corpora.named.arabic_commands.read_arabic_commands
source: true
path: ${data_root}/arabic_commands
download: ${download}
words: []       # all
takes: 10
phonemes: false # true gives it a lexicon
