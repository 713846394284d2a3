# @package _global_
# Every frame counts for every state, by its posterior. It is what the training stages do unasked.
