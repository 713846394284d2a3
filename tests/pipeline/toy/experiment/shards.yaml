# @package _global_
name: shards
graph:
  bulk: {stage: toy_shards.bulk}
  renamed: {stage: toy_shards.renamed, inputs: {given: bulk}, params: {name: other}}
  result: {stage: toy_shards.passes, inputs: {given: renamed}}
outputs:
  result: [{from: result}]
