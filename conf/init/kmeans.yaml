# @package _global_
# GMMs from k-means clusters of each state's frames.
defaults: [/graph/clustered_start, _self_]
graph:
  clustered: {stage: initialization.kmeans.init_kmeans}
