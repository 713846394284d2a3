# @package _global_
# The MFCCs of ETSI ES 201 108: 12, and the log energy. For speech at 8, 11 or 16 kHz.
graph:
  cepstra:
    stage: features.etsi.etsi
