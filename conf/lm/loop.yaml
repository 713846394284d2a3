# @package _global_
# Any word may follow any other, all equally likely.
graph:
  grammar: {params: {language_model: none}}
