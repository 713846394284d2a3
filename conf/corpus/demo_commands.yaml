# Synthetic strings of letters and commands, with a lexicon of phonemes.
stage: corpora.synthetic.demo.synthesize_corpus
source: false
name: demo_commands
vocabulary: [b, d, e, g, p, t, v, m, "n", go, "no", stop, start, enter, erase, repeat]
language: [en, en-us, en-gb-x-rp]
lexicon: phonemes
speakers: 15
takes: 3
max_words: 5
dev_fraction: 0.2
variation: 2
snr: 25
seed: 0
