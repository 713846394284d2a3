# Real open corpora, found in HMMLAB_DATA or downloaded into it.
name: open
