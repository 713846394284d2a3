# All 40 words of Arabic Speech Commands, in three takes by each of its 30 speakers.
defaults: [arabic_commands, _self_]
takes: 3
