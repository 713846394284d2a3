# AURORA2 (licensed): clean connected digits, or one of its own noisy test sets.
stage: corpora.named.licensed.read_aurora2
source: true
path: ${data_root}/aurora2
test_set: testa/clean?  # or, say, testa/N1_SNR10
