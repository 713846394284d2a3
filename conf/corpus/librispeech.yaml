# LibriSpeech: 5.3 hours of read English to train on, and dev-clean as dev and test, with CMUdict.
stage: corpora.named.librispeech.read_librispeech
source: true
path: ${data_root}/librispeech
dictionary: ${data_root}/cmudict
download: ${download}
