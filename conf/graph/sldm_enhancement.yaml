# Removes noise from `cepstra` with a switching model of clean ones. The second model, of whole
# feature vectors, is the CMHMM's. Give both their training `features`.
static_dynamics:
  stage: methods.sldm.training.train_dynamics
  params: {seed: "${seed}"}
enhanced:
  stage: methods.sldm.enhancement.enhance
  inputs: {features: cepstra, dynamics: static_dynamics}
full_dynamics:
  stage: methods.sldm.training.train_dynamics
  params: {seed: "${seed}"}
