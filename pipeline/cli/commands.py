"""Lists the subcommands. Each is a module of this package."""

COMMANDS = {
    "reproduce": "Run all five papers, and write an index page over their reports",
    "run": "Run one experiment, or sweep it with --multirun",
    "plan": "Show an experiment's graph, what is cached, and why the rest will run",
    "stages": "List the stages, with their inputs, parameters and defaults",
    "report": "Make a past run's report again, or compare runs",
    "rerun": "Run a past run again from its saved files, and compare the results",
    "diff": "Show how two runs differ in settings, code, data, versions and results",
    "ui": "Serve the MLflow dashboard on loopback",
    "decode": "Recognise a corpus with trained models, and report their WERs",
    "score": "Count the errors of any recogniser's output, with paired tests",
    "transcribe": "Recognise audio files with a trained model",
    "align": "Find the times of a corpus's words and phones",
    "lm": "Estimate an n-gram language model, or measure its perplexity",
    "htk": "Import HTK models and features, or export a model to HTK",
    "data": "List, download and check corpora",
    "cache": "Show, verify and prune the store",
}
