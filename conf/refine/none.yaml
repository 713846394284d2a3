# @package _global_
# The maximum-likelihood model is the system.
