# Synthetic connected digits, quiet enough to add noise to. The test voices are unseen.
stage: corpora.synthetic.demo.synthesize_corpus
source: false
name: demo_strings
vocabulary: [zero, one, two, three, four, five, six, seven, eight, nine]
language: [en, en-us, en-gb-x-rp]
speakers: 16
takes: 4
max_words: 7
dev_fraction: 0.2
test_fraction: 0.2
rate: 8000
snr: 40
silence: 0.15
seed: 0
