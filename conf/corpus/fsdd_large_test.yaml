# FSDD with 17 of each speaker's 50 recordings of a digit in the test set: 1,020 words.
stage: corpora.named.fsdd.read_fsdd
source: true
path: ${data_root}/fsdd
download: ${download}
test_takes: 17
