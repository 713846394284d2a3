# @package _global_
# Baum-Welch: a frame counts for each state by its posterior. It is the training stages' default.
