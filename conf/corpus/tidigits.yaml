# TIDIGITS (licensed): connected digits.
stage: corpora.licensed.read_tidigits
source: true
path: ${data_root}/tidigits
isolated: false
children: false
