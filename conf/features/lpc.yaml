# @package _global_
# Cepstra from linear prediction: 12, and the log energy.
graph:
  cepstra:
    stage: features.lpc.lpc_cepstra
