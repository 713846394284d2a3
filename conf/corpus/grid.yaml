# GRID: six-word sentences with video of the speaker's face.
stage: corpora.named.grid.read_grid
source: true
path: ${data_root}/grid
download: ${download}
