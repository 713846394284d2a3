defaults: [files, _self_]
path: ${data_root}/demo_files
synthetic: true
