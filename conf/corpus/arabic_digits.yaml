# The ten digits of Arabic Speech Commands: as many recordings as FSDD has, by 30 speakers.
defaults: [arabic_commands, _self_]
words: [zero, one, two, three, four, five, six, seven, eight, nine]
