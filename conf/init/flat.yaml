# @package _global_
# Every state starts from the data's mean and variance, and mixtures grow by splitting. It is what
# the baseline's own nodes do.
