# NLTK's sample of TIMIT, with word and phone times: a dev and a test set, and no training set.
stage: corpora.named.timit.read_timit_sample
source: true
path: ${data_root}/timit_sample
dictionary: ${data_root}/cmudict
download: ${download}
