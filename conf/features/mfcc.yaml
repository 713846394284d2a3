# @package _global_
# MFCCs with HTK's conventions: 12, and c0.
graph:
  cepstra:
    stage: features.mfcc.mfcc
