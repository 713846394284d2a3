# @package _global_
# Any word may follow any other, all equally likely. It is what the baseline's own nodes do.
lm: {order: 0}
