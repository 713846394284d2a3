# TIDIGITS (licensed): connected digits.
stage: corpora.named.licensed.read_tidigits
source: true
path: ${data_root}/tidigits
isolated: false
children: false
