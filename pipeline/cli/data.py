"""`hmmlab data` lists, downloads and checks corpora."""

import argparse
import os
from pathlib import Path

from ...stages.corpora.corpus import Corpus
from ...stages.corpora.errors import CorpusErrors
from ...stages.corpora.layouts.read import LAYOUTS, read_layout
from ...stages.corpora.named.catalog import CATALOG
from ...stages.corpora.named.downloads import ensure_corpus, is_present, verify_corpus
from ...stages.corpora.named.licensed import LICENSED
from ...stages.corpora.splits import SPLITS, assign_splits
from ..jobs.tools.corpora import data_root, read_checked
from ..messages import hint, say
from .layout_options import add_layout_options, given_options, layout_settings


def main(arguments: list[str]) -> int:
    """Run `hmmlab data`, and return its exit status."""
    parser = argparse.ArgumentParser(prog="hmmlab data", description="Manage and check corpora.")
    parser.set_defaults(action=_list)
    commands = parser.add_subparsers(metavar="{list,download,check}")
    commands.add_parser("list", help="the known corpora, and which of them are here")
    download = commands.add_parser("download", help="fetch and verify open corpora")
    download.add_argument("names", nargs="+", metavar="NAME", help=f"{', '.join(CATALOG)} or all")
    download.set_defaults(action=_download)
    check = commands.add_parser("check", help="decode a whole corpus, and list all its faults")
    forms = "a file or folder, a name such as fsdd, or a run's corpus=NAME corpus.KEY=VALUE ..."
    check.add_argument("corpus", nargs="+", metavar="CORPUS", help=forms)
    add_layout_options(check)
    check.set_defaults(action=_check)
    options = parser.parse_args(arguments)
    return options.action(options)


def _list(options: argparse.Namespace) -> int:
    root = data_root()
    print(f"Corpora in {root} (HMMLAB_DATA):")
    for name, corpus in CATALOG.items():
        state = "present" if is_present(name, root / name) else "absent"
        print(f"  {name:<17}{state:<9}{corpus.description}. {corpus.license}")
    for name, description in LICENSED.items():
        state = "present" if (root / name).is_dir() else "absent"
        print(f"  {name:<17}{state:<9}{description}. Licensed: bring your own copy")
    print(f"Your own: corpus=LAYOUT corpus.path=PATH, with a layout of {', '.join(LAYOUTS)}")
    return 0


def _download(options: argparse.Namespace) -> int:
    root = data_root()
    for name in options.names:
        if name in LICENSED:
            raise ValueError(f"{name} is licensed: put your own copy in {root / name}")
        if name not in (*CATALOG, "all"):
            raise ValueError(f"there is no open corpus '{name}'{hint(name, CATALOG)}")
    for name in CATALOG if "all" in options.names else options.names:
        if is_present(name, root / name):
            verify_corpus(name, root / name)
        ensure_corpus(name, root / name)
        print(f"{root / name} is verified. {CATALOG[name].license}; {CATALOG[name].credit}")
    return 0


def _check(options: argparse.Namespace) -> int:
    given = given_options(options)
    first, *rest = options.corpus
    try:
        if not rest and (os.path.exists(first) or given or not _is_name(first)):
            path = Path(first).expanduser()
            corpus = read_layout(path, **layout_settings(options, path), thorough=True)
        elif given:
            raise ValueError(f"with corpus=NAME, write corpus.{next(iter(given))}=VALUE")
        elif first in ("noise", "cmudict", "novels"):  # they have no utterances
            verify_corpus(first, data_root() / first)
            print(f"{first}: no faults")
            return 0
        else:
            corpus = read_checked([first if "=" in first else f"corpus={first}", *rest])
        from ...stages.training.preflight import check_trainable  # slow to import

        corpus = check_trainable(assign_splits(corpus))
    except CorpusErrors as faults:
        print(*faults.messages, sep="\n")
        say(f"error: {len(faults.messages)} fault{'s' * (len(faults.messages) > 1)}")
        return 1
    _describe(corpus)
    return 0


def _is_name(argument: str) -> bool:
    return argument.partition("=")[0].removeprefix("corpus.").isidentifier()


def _describe(corpus: Corpus) -> None:
    print(f"{corpus.name}: no faults")
    print(f"  {'split':<6}{'utterances':>11}{'speakers':>10}{'tokens':>9}{'words':>8}")
    for split in SPLITS:
        utterances = [r.utterance for r in corpus.recordings if r.utterance.split == split]
        speakers = len({utterance.speaker for utterance in utterances} - {""}) or "-"
        words = [word for utterance in utterances for word in utterance.words]
        print(f"  {split:<6}{len(utterances):>11}{speakers:>10}{len(words):>9}{len(set(words)):>8}")
    for note in corpus.notes:
        print(f"note: {note}")
