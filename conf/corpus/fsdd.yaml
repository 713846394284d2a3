# The Free Spoken Digit Dataset: isolated digits, 8 kHz.
stage: corpora.named.fsdd.read_fsdd
source: true
path: ${data_root}/fsdd
download: ${download}
