# @package _global_
# No refinement: the ML model is decoded as it is.
