# Synthetic digits in five accents. Dev and test voices are not in the training set.
stage: corpora.synthetic.demo.synthesize_corpus
source: false
name: demo_digits
vocabulary: [zero, one, two, three, four, five, six, seven, eight, nine]
language: [en, en-us, en-gb-x-rp, en-gb-scotland, en-029]
speakers: 20
takes: 5
dev_fraction: 0.2
test_fraction: 0.3
rate: 8000
variation: 2
snr: 15
silence: 0.08
seed: 0
