# The papers' licensed corpora, in HMMLAB_DATA.
name: original
