# INDspeech_DIGIT_CDSR: connected digits to AURORA2's design, with 104 test speakers, 16 kHz.
stage: corpora.named.indonesian_digits.read_indonesian_digits
source: true
path: ${data_root}/indonesian_digits
download: ${download}
train_speakers: []      # all
test_sets: [1, 2, 3, 4]
max_words: null         # 1 keeps the single digits
