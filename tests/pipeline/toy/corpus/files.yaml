stage: toy_stages.list_files
source: true
path: ${data_root}/files
