# @package _global_
# The states of a unit share one codebook of `init.gaussians` (Kurimo), which replaces
# model.mixtures. `init.method` is ran, even, knn, km, som, lvq3 or som+lvq3.
defaults: [/graph/clustered_start, _self_]
init: {method: som, gaussians: 70}
graph:
  clustered:
    stage: methods.codebooks.initialization.init_codebooks
    params: {method: "${init.method}", mixtures: "${init.gaussians}"}
  trained: {params: {mixtures: 1, epochs: 6}}  # no mix-up
conflicts:
  refine=ml_weights init=codebooks: &streams a shared codebook cannot be parted into streams
  refine=gpd_weights init=codebooks: *streams
  refine=filters init=codebooks: a state's own filters need Gaussians that no other state shares
