# All 40 words of Arabic Speech Commands, recorded twice by each of its 30 speakers.
defaults: [arabic_commands, _self_]
takes: 2
