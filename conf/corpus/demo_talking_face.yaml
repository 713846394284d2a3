# Synthetic strings of letters, with video of a drawn face.
stage: corpora.synthetic.drawn_face.synthesize_talking_face
source: false
speech:
  name: demo_talking_face
  vocabulary: [a, b, c, d, e, f, g, h, i, j, k, l, m, "n", o, p, q, r, s, t, u, v, w, x, "y", z]
  speakers: 1
  takes: 32
  min_words: 4
  max_words: 4
  split: dependent
  dev_fraction: 0.2
  test_fraction: 0.25
  variation: 2
  rate: 16000
  snr: 25
sloppiness: 0.1
seed: 0
