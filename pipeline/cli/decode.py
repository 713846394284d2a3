"""`hmmlab decode` recognises a corpus with trained models, and scores the results."""

import argparse
import os
import re
import shlex
from pathlib import Path

from ..jobs.composing.corpus_files import is_corpus_name
from ..jobs.summaries import describe
from ..jobs.tools.corpora import corpus_settings
from ..jobs.tools.decoding import Decoding, check_overrides, decode_corpus
from ..storage.workspace import Workspace
from .commands import COMMANDS
from .layout_options import add_layout_options, add_split_option, given_options, layout_settings
from .search_options import add_search_options, search_changes

_OVERRIDE = re.compile(r"\+{0,2}[A-Za-z_][\w.]*=")
_USAGE = "%(prog)s MODEL [MODEL ...] CORPUS [--output DIR] [OPTION ...] [KEY=VALUE ...]"
_ARGUMENTS = (
    "MODEL is a file in a run's models/; several are each compared with the first. CORPUS is a "
    "file or folder in any layout, a name such as an4, or corpus=NAME. KEY=VALUE sets a run's "
    "corpus.KEY, workers, tracking, audio, executor, download or data_root."
)


def main(arguments: list[str]) -> int:
    """Run `hmmlab decode`, and return its exit status."""
    parser = argparse.ArgumentParser("hmmlab decode", _USAGE, f"{COMMANDS['decode']}. {_ARGUMENTS}")
    add = parser.add_argument
    add("words", nargs="+", metavar="MODEL ... CORPUS", help=argparse.SUPPRESS)
    add("--output", "-o", type=Path, metavar="DIR", help="(default: a new one in the workspace)")
    add_split_option(parser)
    add_search_options(parser)
    add("--trust", action="append", default=[], metavar="MODULE", help="one that MODEL needs")
    add(
        "--config-dir",
        type=Path,
        metavar="DIR",
        help="a folder with your corpus/NAME.yaml or modules",
    )
    add_layout_options(parser, without=("lexicon", "dev", "test"))
    options = parser.parse_intermixed_args(arguments)
    overrides = [w for w in options.words if _OVERRIDE.match(w) and not os.path.exists(w)]
    check_overrides(overrides)
    models = [word for word in options.words if word not in overrides]
    is_chosen = any(override.startswith("corpus=") for override in overrides)
    if len(models) < 2 - is_chosen:
        parser.error("give at least one MODEL, and a CORPUS")
    changes, layout = search_changes(options), None
    if not is_chosen and not is_corpus_name(corpus := models.pop()):
        layout = _layout(options, Path(corpus).expanduser())
    elif given := given_options(options).keys() - changes.keys():
        raise ValueError(f"with a corpus's name, write corpus.{min(given)}=VALUE")
    elif not is_chosen:
        overrides.insert(0, f"corpus={corpus}")
    settings = corpus_settings(overrides, layout, options.config_dir)
    decoding = Decoding(
        [Path(m).expanduser() for m in models], options.split, changes, options.trust
    )
    command = shlex.join(["hmmlab", "decode", *arguments])
    job = decode_corpus(decoding, settings, options.output, command, Workspace.from_environment())
    if job.summary and len(models) > 1:
        print((job.folder / "tables" / "results.md").read_text("utf-8"))
    print(describe(job))
    return int(job.summary is None)


def _layout(options: argparse.Namespace, path: Path) -> dict[str, object]:
    if path.suffix == ".hmmlab":
        raise ValueError(f"{path} is a model: give a CORPUS after the models")
    if not path.exists():
        raise FileNotFoundError(f"{path}: no such file or folder")
    return {"path": path, **layout_settings(options, path)}
