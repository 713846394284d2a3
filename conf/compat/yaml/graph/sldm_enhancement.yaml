# Enhances `cepstra` with a switching linear dynamic model (SLDM) of clean ones. `full_sldm` also
# models the deltas, for the CMHMM. Give both SLDMs their training `features`.
static_sldm:
  stage: methods.sldm.training.train_sldm
  params: {seed: "${seed}"}
enhanced:
  stage: methods.sldm.enhancement.enhance
  inputs: {features: cepstra, sldm: static_sldm}
full_sldm:
  stage: methods.sldm.training.train_sldm
  params: {seed: "${seed}"}
