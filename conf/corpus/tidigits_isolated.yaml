# TIDIGITS (licensed): the adults' single digits.
stage: corpora.named.licensed.read_tidigits
source: true
path: ${data_root}/tidigits
isolated: true
children: false
