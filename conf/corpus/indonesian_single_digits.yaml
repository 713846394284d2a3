# Only the single digits of indonesian_digits_25: 1,668 by 128 speakers.
defaults: [indonesian_digits_25, _self_]
max_words: 1
