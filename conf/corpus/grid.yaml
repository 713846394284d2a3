stage: corpora.named.grid.read_grid
source: true
path: ${data_root}/grid
download: ${download}
