# @package _global_
corpora:
  main: {demo: demo_files, open: files}
graph:
  letters: {stage: toy_stages.count_letters, inputs: {files: corpus}}
  picture: {stage: toy_stages.picture}
outputs:
  letters: [{from: letters}]
  picture: [{from: picture}]
report:
  tables:
    letters: {kind: plain, from: letters}
