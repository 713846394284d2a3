"""Serves Hydra the packaged YAML under the former names that a user's files or overrides use.

The user's files are never rewritten, so merging, sweeps and `run.config` are as they were in the
release. A line of the table, `keys.txt`, is one of these:

    old -> new                 a node, setting, axis or field; `new` means nothing else in our YAML
    graph/old -> graph/new     a file
    file: dotted.old -> new    one key of one file, by its released path in the composed config
    file: dotted -> (added)    a parameter that the node's released stage did not need
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import OmegaConf

Entry = tuple[str, str]
"""A dotted key, and its value if that is text."""

ADDED = "(added)"
_LATER_EXPERIMENTS = ("experiment/aligner", "experiment/model_size")
_PACKAGED = Path(__file__).parents[1]
YAML_GRAPHS = Path(__file__).with_name("yaml")
"""The experiments and fragments as the releases wrote them, without recipes."""
MOVED_SETTINGS = {"report/kurimo": ("feature_vectors", "graph.features.for_each.vector")}
"""By file, a setting that it reads, and the key at which the releases' graph has that value."""
_WORD = re.compile(r"\w+")
_TEMPLATE = re.compile(r"\$\{[\w.]*|<[\w.]+>")
# Today's `systems` lists labels. The released one is a mapping.
_SELECTION_KEY = re.compile(r"^(hydra\.sweeper\.params\.)?systems(\.\d+)?$")
_PROSE_KEY = re.compile(
    rf"^(name|output|data_root|corpus|choose_by)\b|\.stage$|\.labels\.|{_SELECTION_KEY.pattern}"
)
_DEFINITION = re.compile(r"^graph\.(\w+)\.(?:stage|use)\b|\.for_each\.(\w+)")
# In "key: value", the places where only a node or an axis can stand.
_REFERENCE = re.compile(r"(?:^graph\.|\$\{graph\.|<|(?:\.inputs\.\w+|\.from): )(\w+)|(\w+)=")
_SEED_AXES = {"chengalvarayan": "order", "potamianos": "order", "kurimo": "draw"}


class Rename(NamedTuple):
    """A line of the table. `file` is empty for a name that is renamed everywhere."""

    file: str
    old: str
    new: str

    @property
    def new_key(self) -> str:
        """The dotted key with today's last part."""
        return ".".join([*self.old.split(".")[:-1], self.new])


def _read_table() -> Iterator[tuple[str, str, str]]:
    for line in Path(__file__).with_name("keys.txt").read_text("utf-8").splitlines():
        if found := re.match(r"(?:(\S+): )?([^#\s]+) -> (\S+)", line):
            yield found[1] or "", found[2], found[3]


FORMER_FILES = {old: new for _, old, new in _read_table() if "/" in old}
WITHOUT_RECIPES = Rename("(all)", "(yaml)", "(recipes)")
"""Renames nothing, but like any line of the table it has `YAML_GRAPHS` served."""
RENAMES = [Rename(file, Path(old).name, Path(new).name) for file, old, new in _read_table()]
RENAMES.append(WITHOUT_RECIPES)


def released_file(name: str) -> Path:
    """Return the packaged file of this name, from `YAML_GRAPHS` if that has one."""
    file = YAML_GRAPHS / f"{name}.yaml"
    return file if file.is_file() else _PACKAGED / f"{name}.yaml"


@cache
def parse_yaml(text: str) -> dict[Any, Any]:
    """Parse a config file. One that is not a valid mapping is empty: Hydra will report it."""
    try:
        return dict(yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)))
    except (yaml.YAMLError, TypeError, ValueError):
        return {}


def package_of(name: str, text: str) -> str:
    """Return the dotted key under which Hydra puts a file's content; empty for the top level."""
    header = re.search(r"^#\s*@package\s+(\S+)", text, re.MULTILINE)
    package = header[1] if header else name.rpartition("/")[0].replace("/", ".")
    return package.removeprefix("_global_").lstrip(".")


def entries(value: Any, key: str = "") -> Iterator[Entry]:
    """Yield the leaves of a nested value that stands at `key`."""
    if isinstance(value, dict | list) and value:
        for name, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from entries(inner, f"{key}.{name}".lstrip("."))
    else:
        yield key, value if isinstance(value, str) else ""


@lru_cache(maxsize=512)
def text_entries(name: str, text: str) -> tuple[Entry, ...]:
    """Return the leaves of a file, at their places in the whole configuration."""
    return tuple(entries(parse_yaml(text), package_of(name, text)))


def file_entries(files: Mapping[str, Path], packaged: bool) -> Iterator[Entry]:
    """Yield the leaves of either the packaged ones of these files, or the user's."""
    for name, file in files.items():
        if (file in (_PACKAGED / f"{name}.yaml", YAML_GRAPHS / f"{name}.yaml")) == packaged:
            yield "defaults", name
            yield from text_entries(name, file.read_text("utf-8", "replace"))


def has_later_experiment(files: Mapping[str, Path], overrides: Collection[str]) -> bool:
    """Whether the run builds on an experiment that no release had, so no name is a former one."""
    if not files:
        return any(name.replace("/", "=") in overrides for name in _LATER_EXPERIMENTS)
    return any(files.get(name) == _PACKAGED / f"{name}.yaml" for name in _LATER_EXPERIMENTS)


def users_files(files: Mapping[str, Path]) -> Iterator[tuple[str, list[str]]]:
    """Yield the text and the dotted keys of each of these files that is not packaged."""
    for name, file in files.items():
        if keys := [key for key, _ in file_entries({name: file}, packaged=False)]:
            yield file.read_text("utf-8", "replace"), keys


def _is_prose(key: str, text: str) -> bool:
    return bool(_PROSE_KEY.search(key)) or " " in re.split(r"[\[{]", text)[0]


def words_of(found: Iterable[Entry]) -> set[str]:
    """The words that can be names. In prose, only those in ${...} and <...> can."""
    texts = (f"{k} {_TEMPLATE.findall(v) if _is_prose(k, v) else v}" for k, v in found)
    return set(_WORD.findall(" ".join(texts)))


def _matches(pattern: re.Pattern[str], found: Iterable[Entry]) -> set[str]:
    return {a or b for key, text in found for a, b in pattern.findall(f"{key}: {text}")}


def renames_in_use(
    files: Mapping[str, Path],
    overrides: Collection[Entry],
    arguments_of: Callable[[str], Collection[str]],
) -> list[Rename]:
    """Return the lines of the table whose former name the user needs.

    `files` are those that the composition loads, and `arguments_of` looks a stage up by name.
    """
    in_files = list(file_entries(files, packaged=False))
    written = [*in_files, *overrides]
    words, file_words = words_of(written), words_of(in_files)
    defined = _matches(_DEFINITION, written)
    # A file that refers to today's names without defining them was not written for a release.
    current = (_matches(_REFERENCE, in_files) - defined) & {r.new for r in RENAMES if not r.file}
    values = dict(written)
    text = "\n".join(f"{_SELECTION_KEY.sub('', key)}. {value}" for key, value in written)

    def needs_word(old: str, new: str) -> bool:
        if old not in words or new in current or (current and old in defined):
            return False
        # Some former names live on as labels, which a file in today's names may mention.
        return new not in file_words or old not in words_of(file_entries(files, packaged=True))

    def needs_key(old: str, new: str) -> bool:
        # The user may have given the node a stage that takes the released arguments.
        *place, argument = old.split(".")
        stages = values.get(".".join([*place[:-1], "stage"]), "").split(",")
        signatures = map(arguments_of, filter(None, stages))
        if new == ADDED:
            return any(argument not in names for names in signatures)
        if old in text and re.search(rf"(?m)(^|[{{:]|sweeper\.params\.){re.escape(old)}\b", text):
            return True
        return any(argument in names and new not in names for names in signatures)

    return [r for r in RENAMES if (needs_key if r.file else needs_word)(r.old, r.new)]


def _former_words(renames: Iterable[Rename], key: str, text: str) -> str:
    former = {rename.new: rename.old for rename in renames if not rename.file}

    def translate(text: str) -> str:
        return _WORD.sub(lambda word: former.get(word[0], word[0]), text)

    if _is_prose(key, text):
        return _TEMPLATE.sub(lambda found: translate(found[0]), text)
    return translate(text)


def _former_keys(renames: Iterable[Rename], before: str, text: str) -> str:
    """Translate the dotted keys that follow the pattern `before`. A parent's line comes first."""
    for rename in renames:
        if rename.file and rename.new_key in text:
            text = re.sub(rf"({before}){re.escape(rename.new_key)}\b", rf"\1{rename.old}", text)
    return text


def _former_value(renames: Collection[Rename], file: str, key: str, value: Any) -> Any:
    """Translate what stands at the released `key` of a packaged file."""
    if isinstance(value, str):
        return _former_keys(renames, r"\$\{", _former_words(renames, key, value))
    if isinstance(value, list):
        return [_former_value(renames, file, key, item) for item in value]
    if not isinstance(value, dict):
        return value
    former = {r.new_key: r.old.rpartition(".")[2] for r in renames if r.file == file}
    result = {}
    for name, inner in value.items():
        if isinstance(name, str):
            name = _former_words(renames, "", name)
            name = former.get(f"{key}.{name}".lstrip("."), name)
        if Rename(file, f"{key}.{name}", ADDED) not in renames:
            result[name] = _former_value(renames, file, f"{key}.{name}".lstrip("."), inner)
    return result


def former_overrides(
    overrides: Iterable[str],
    written: Iterable[Entry],
    files: Mapping[str, Path],
    renames: Iterable[Rename],
) -> Iterator[str]:
    """Put overrides that use today's names into the former ones that Hydra will be served."""
    in_files = list(file_entries(files, packaged=False))
    users = {*words_of(in_files), *_matches(_DEFINITION, written), *dict(in_files)}
    renames = [rename for rename in renames if rename.new_key not in users]
    for override in overrides:
        key, equals, value = override.partition("=")
        key = _former_keys(renames, r"^[+~]*", _former_words(renames, "", key))
        if key[:1] == "+" and any(r.new == ADDED and r.old == key[1:] for r in RENAMES):
            key = f"+{key}"  # Hydra refuses to add a key that is there
        yield key + equals + _former_value(renames, "", key.lstrip("+~"), value)


def declare_seed_axes(config: dict[str, Any], files: Mapping[str, Path], keys: list[str]) -> None:
    """Give a copy of a released experiment its `repeat_axes`, unless a file or override has some.

    A copy is known by its name, or by that of a file that it loads, such as report/kurimo.
    """
    names = {config["name"], *(file.stem for file in files.values())}
    axes = sorted({_SEED_AXES[name] for name in names & _SEED_AXES.keys()})
    if axes and "repeat_axes" in config:  # under a released config.yaml, planning assumes them
        chosen = {name: file for name, file in files.items() if name != "config"}
        keys = keys + [key for side in (True, False) for key, _ in file_entries(chosen, side)]
        if not any(key.startswith("repeat_axes") for key in keys):
            config["repeat_axes"]["seeds"] = ["seed", *axes]


class FormerNamesSource(ConfigSource):
    """A Hydra source of the translated files. Its path lists the lines of the table to apply."""

    @classmethod
    def path_for(cls, renames: Iterable[Rename]) -> str:
        """Return the entry for Hydra's search path."""
        return f"{cls.scheme()}://{','.join(str(RENAMES.index(rename)) for rename in renames)}"

    @staticmethod
    def scheme() -> str:
        return "former"

    def text_of(self, config_path: str) -> str:
        """Return the text of the packaged file, before it is translated."""
        return released_file(_current_file(config_path)).read_text("utf-8")

    def load_config(self, config_path: str) -> ConfigResult:
        name, text = _current_file(config_path), self.text_of(config_path)
        if name in MOVED_SETTINGS:
            setting, released = MOVED_SETTINGS[name]
            text = text.replace(f"${{{setting}}}", f"${{{released}}}")
        renames = [RENAMES[int(number)] for number in self.path.split(",")]
        package = package_of(name, text)
        config = OmegaConf.create(_former_value(renames, name, package, parse_yaml(text)))
        header: dict[str, str | None] = {"package": None if package else "_global_"}
        return ConfigResult(self.provider, self.full_path(), config, header)

    def is_config(self, config_path: str) -> bool:
        return "/" in config_path and released_file(_current_file(config_path)).is_file()

    def is_group(self, config_path: str) -> bool:
        return False

    def available(self) -> bool:
        return True

    def list(self, config_path: str, results_filter: Any) -> list[str]:
        return []


def _current_file(config_path: str) -> str:
    name = config_path.removesuffix(".yaml")
    return FORMER_FILES.get(name, name)
