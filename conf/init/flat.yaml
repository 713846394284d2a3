# @package _global_
# Flat start: every state begins with the global mean and variance, and the GMMs grow by mix-up.
# The baseline's nodes already do this, so nothing is set here.
