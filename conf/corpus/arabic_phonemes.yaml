# Arabic Speech Commands with a lexicon of 26 phonemes, some of which are also long.
defaults: [arabic_commands, _self_]
phonemes: true
