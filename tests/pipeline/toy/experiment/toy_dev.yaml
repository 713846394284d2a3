# @package _global_
defaults: [toy, _self_]
name: toy_dev
choose_by: {system: large}
graph:
  judged: {stage: toy_stages.judge_split, params: null}
threshold: null
