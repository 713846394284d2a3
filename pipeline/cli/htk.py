"""`hmmlab htk` imports and exports HTK models."""

import argparse
from pathlib import Path

from ...stages.decoding.recognizer import Recognizer
from ...stages.graph.decoding_graph import DecodingGraph
from ...stages.graph.grammar import Grammar
from ...stages.htk.export import write_htk_model
from ...stages.htk.features import write_feature_files
from ...stages.htk.front_end import parameter_kind
from ...stages.htk.models import read_htk_model
from ...stages.htk.parameter_files import HtkParameters
from ..jobs.tools.recognition import frames_of, load_recognizer, named_files
from ..messages import say, say_each
from ..storage.values import save_value


def main(arguments: list[str]) -> int:
    """Run `hmmlab htk`, and return its exit status."""
    parser = argparse.ArgumentParser(prog="hmmlab htk", description="Exchange models with HTK.")
    commands = parser.add_subparsers(required=True, metavar="{import,export}")

    importing = commands.add_parser("import", help="make a model file from an MMF")
    importing.set_defaults(action=_import)
    add = importing.add_argument
    add("mmf", type=Path, metavar="MMF", help="HTK's model definitions, as text")
    add("model", type=Path, metavar="MODEL", help="the .hmmlab file to write")
    add("--dictionary", type=Path, help="without it, each HMM is a word")
    add("--macros", type=Path, help="an MMF to read first")
    add("--tied-list", type=Path, metavar="FILE", help="the list of models, for tied triphones")
    add("--config", type=Path, help="HCopy's settings; needed to transcribe audio")
    add("--sample-rate", type=int, metavar="HZ", help="if the config has no SOURCERATE")
    add("--silence", metavar="HMM", help="the silence model, if it is not sil")
    add("--simplify", action="store_true", help="remove skips and tee transitions")
    add("--isolated", action="store_true", help="recognise one word, not a loop of words")
    add("--penalty", dest="insertion_penalty", type=float, default=0.0, help="as HVite's -p")
    add("--encoding", help="of files that are not Unicode, such as cp1252")

    exporting = commands.add_parser("export", help="write a model as the files that HVite reads")
    exporting.set_defaults(action=_export)
    add = exporting.add_argument
    add("model", type=Path, metavar="MODEL", help="a file in a run's models/")
    add("folder", type=Path, metavar="FOLDER", help="a new or empty folder")
    add("audio", type=Path, metavar="AUDIO", nargs="*", default=[], help="also write its features")
    add("--trust", action="append", default=[], metavar="MODULE", help="let MODEL import this")

    options = parser.parse_args(arguments)
    options.action(options)
    return 0


def _import(options: argparse.Namespace) -> None:
    if options.model.suffix != ".hmmlab":
        raise ValueError(f"{options.model}: the name of the file to write must end in .hmmlab")
    model = read_htk_model(
        options.mmf,
        options.dictionary,
        options.macros,
        options.config,
        options.sample_rate,
        options.silence,
        options.simplify,
        options.encoding,
        options.tied_list,
    )
    grammar = Grammar(
        not options.isolated, options.insertion_penalty, silence_penalty=options.insertion_penalty
    )
    options.model.parent.mkdir(parents=True, exist_ok=True)
    save_value(Recognizer(model, grammar), options.model)
    say_each("note", model.notes)
    print(f"{options.model}: {len(model.topology.lexicon)} words, {model.topology.states} states")


def _export(options: argparse.Namespace) -> None:
    recognizer, folder = load_recognizer(options.model, options.trust), options.folder
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise ValueError(f"{folder} is in use; name a new or empty folder")
    kind = parameter_kind(recognizer.model.front_end)
    features = {
        name: HtkParameters(*frames_of(file, recognizer), kind)
        for name, file in named_files(options.audio).items()
    }
    written = write_htk_model(recognizer, folder)
    if features:
        files = write_feature_files(features, folder)
        (folder / "test.scp").write_text("".join(f"{file}\n" for file in files), encoding="utf-8")
        written += ["test.scp", "features/"]
    elif "features.conf" not in written:
        say("note: HCopy cannot make this model's features; name AUDIO to have them written")
    if isinstance(recognizer.grammar, DecodingGraph):
        say("note: network.slf is a loop of the vocabulary, without the language model")
    print(f"{folder}: {', '.join(written)}")
