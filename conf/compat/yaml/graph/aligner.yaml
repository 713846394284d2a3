# A simple HMM for aligning `aligned_features`, initialised from the speech between the endpoints.
flat:
  stage: initialization.flat_start.flat_start
  inputs: {features: "${aligned_features}"}
  params: {states: "${model.states}"}
endpoints:
  stage: initialization.endpoints.segment_between_endpoints
  inputs: {model: flat, features: "${aligned_features}"}
aligner_init:
  stage: initialization.kmeans.init_kmeans
  inputs: {model: flat, features: "${aligned_features}", segmentation: endpoints}
  params: {silence_mixtures: 16}
aligner:
  stage: training.em.train
  inputs: {model: aligner_init, features: "${aligned_features}"}
