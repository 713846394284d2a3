# @package _global_
# A word loop without an LM: all words are equally likely. The baseline's nodes already do this.
lm: {order: 0}
