# @package _global_
# LPC cepstra: 12, and the log energy.
graph:
  cepstra:
    stage: features.lpc.lpc_cepstra
