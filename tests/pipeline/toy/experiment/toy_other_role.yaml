# @package _global_
corpora:
  other: {open: files}
graph:
  letters: {stage: toy_stages.count_letters, inputs: {files: corpus}}
outputs:
  letters: [{from: letters}]
