# The alphabet, with the same voices in training and test.
stage: corpora.synthetic.demo.synthesize_corpus
source: false
name: demo_letters
vocabulary: [a, b, c, d, e, f, g, h, i, j, k, l, m, "n", o, p, q, r, s, t, u, v, w, x, "y", z]
language: [en, en-us]
speakers: 4
takes: 8
split: dependent
test_fraction: 0.375
dev_fraction: 0.2
rate: 8000
snr: 25
variation: 1.5
silence: 0.01
seed: 0
