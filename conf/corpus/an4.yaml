# AN4: 1,078 utterances of letters, numbers and commands, with a lexicon.
stage: corpora.named.an4.read_an4
source: true
path: ${data_root}/an4
download: ${download}
