"""`hmmlab reproduce` runs all the papers on one pool of workers, and indexes their reports."""

import argparse
from pathlib import Path

from ..jobs.reproduction import packaged_experiments, publish_reproduction, reproduce
from ..jobs.summaries import describe_experiments
from ..storage.workspace import Workspace
from .commands import COMMANDS


def main(arguments: list[str]) -> int:
    """Run `hmmlab reproduce`, and return its exit status."""
    parser = argparse.ArgumentParser("hmmlab reproduce", description=COMMANDS["reproduce"])
    add = parser.add_argument
    add("overrides", nargs="*", metavar="KEY=VALUE", help="such as data=open")
    add("--only", metavar="NAME,...", help="run only these experiments")
    add("--config-dir", "-cd", type=Path, metavar="DIR", help="your own YAML")
    publish_help = (
        "also run combined, triphone, at_scale and model_size, and write Markdown pages here"
    )
    add("--publish", type=Path, metavar="DIR", help=publish_help)
    add("--keep-others", action="store_true", help="keep what other experiments published there")
    options = parser.parse_intermixed_args(arguments)
    if any(override.startswith("experiment=") for override in options.overrides):
        parser.error("choose experiments with --only, or use `hmmlab run`")
    if options.keep_others and not options.publish:
        parser.error("--keep-others goes with --publish")

    workspace, publishing = Workspace.from_environment(), bool(options.publish)
    names = options.only.split(",") if options.only else packaged_experiments(publishing)
    done = reproduce(names, options.overrides, options.config_dir, workspace, publishing)
    print(describe_experiments(done.summaries, done.failures), f"Index: {done.index}", sep="\n\n")
    if publishing:
        index = publish_reproduction(done, options.publish, workspace, options.keep_others)
        print(f"Published: {index}")
    return int(bool(done.failures))
