# TIDIGITS (licensed): the adults' single digits.
stage: corpora.licensed.read_tidigits
source: true
path: ${data_root}/tidigits
isolated: true
children: false
