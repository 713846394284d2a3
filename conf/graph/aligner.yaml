# A plain HMM that is good enough to align `aligned_features`, started between the endpoints.
flat:
  stage: initialization.flat_start.flat_start
  inputs: {features: "${aligned_features}"}
  params: {states: "${model.states}"}
endpoints:
  stage: initialization.endpoints.segment_between_endpoints
  inputs: {model: flat, features: "${aligned_features}"}
rough:
  stage: initialization.kmeans.kmeans_start
  inputs: {model: flat, features: "${aligned_features}", segmentation: endpoints}
  params: {silence_mixtures: 16}
aligner:
  stage: training.em.train
  inputs: {model: rough, features: "${aligned_features}"}
