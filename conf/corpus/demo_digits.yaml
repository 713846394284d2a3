stage: corpora.demo.synthesize_corpus
source: false
name: demo_digits
vocabulary: [zero, one, two, three, four, five, six, seven, eight, nine]
language: [en, en-us, en-gb-x-rp]
speakers: 12
takes: 8
rate: 8000
snr: 20
silence: 0.08
seed: 0
