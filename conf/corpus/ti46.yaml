# TI46 (licensed): the alphabet from four of its sixteen speakers.
stage: corpora.named.licensed.read_ti46
source: true
path: ${data_root}/ti46
words: alphabet  # or digits, commands, all
speakers: [f1, f2, m1, m2]  # null for all
