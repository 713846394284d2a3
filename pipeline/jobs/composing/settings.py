"""An experiment's plain settings, read from what Hydra composed."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from ....conf.compat.adapters import overrides as legacy
from ....conf.compat.config_keys import parse_yaml
from ....conf.compat.later_keys import LATER_KEYS, is_interpolated, sets_beside_folds
from ...modules import is_restricted
from .corpus_files import corpus_file, named_set_files
from .errors import plain_errors
from .groups import missing_header_warnings
from .overrides import key_of
from .search_path import PACKAGE, packaged_folder, shadowing_files

_BOOLEAN_KEYS = ("tracking", "dev_errors")
_BOOLEANS = {"yes": True, "on": True, "true": True, "no": False, "off": False, "false": False}


@dataclass(frozen=True)
class Settings:
    """The composed configuration of one job, as plain values.

    `config` is resolved, and `written` is the same with its interpolations.

    `corpora` maps each role to its corpus's name and file, or to None. `folders` are the user's
    folders of configuration. `sized_by_data` says whether any setting depends on `data=`.
    `choices` holds the option of each group. `options` holds `systems` and the other settings
    whose names an experiment may use for its own: read these there, and not in `config`.
    Its `test_sets` maps each name to a `split`, and to the whole settings of a `corpus`.
    """

    config: dict[str, Any]
    corpora: dict[str, tuple[str, dict[str, Any]] | None]
    overrides: list[str]
    folders: list[str]
    sized_by_data: bool
    choices: dict[str, str] = field(default_factory=dict)
    written: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    options: dict[str, Any] = field(default_factory=lambda: _default_options())
    config_dir: str = ""

    @property
    def name(self) -> str:
        """The experiment's name."""
        return str(self.config["name"])

    @property
    def import_folders(self) -> list[str]:
        """The folders in which the user's stages are looked for."""
        return [] if is_restricted() else list(dict.fromkeys([*self.folders, os.getcwd()]))


def read_settings(config: DictConfig) -> Settings:
    """Resolve and check the configuration of the Hydra job that is running."""
    job = HydraConfig.get()
    sources = job.runtime.config_sources
    folders = list(dict.fromkeys(source.path for source in sources if source.schema == "file"))
    choices = {
        group: option
        for group, option in job.runtime.choices.items()
        if option and not group.startswith("hydra/")
    }
    overrides = given_overrides(job)
    with plain_errors():
        OmegaConf.set_readonly(config, False)
        OmegaConf.set_struct(config, False)
        config.pop("hydra", None)
        displaced = legacy.apply_escaped(config)
        legacy.drop_unset_keys(config, overrides, folders)
        written: Any = OmegaConf.to_container(config)
        resolved = _resolved(config)
        resolved.setdefault("name", job.runtime.choices["experiment"])
        corpora: dict[str, Any] = {}
        chosen = choices.get("corpus") or _written_corpus(resolved, written)
        ignored = _ignored_corpus_warnings(chosen, resolved, written, overrides)
        for role, name in _corpus_names(resolved).items():
            if chosen:
                corpora[role] = None if corpora else (chosen, resolved["corpus"])
            elif name:
                config.corpus = corpus_file(name, folders)
                if isinstance(written.setdefault("corpus", {}), dict):
                    written["corpus"][role] = OmegaConf.to_container(config.corpus)
                corpora[role] = name, _resolved(config.corpus)
            else:
                corpora[role] = None
    _check(resolved)
    own = legacy.users_own_keys(written, overrides, folders)
    ours = {key: resolved[key] for key in LATER_KEYS if key in resolved and key not in own}
    options = _checked_options(_default_options() | ours | displaced)
    named_sets = options["test_sets"] or sets_beside_folds(written, resolved)
    with plain_errors():
        options["test_sets"] = _test_sets(named_sets, config, written, folders)
    legacy.declare_seed_axes(resolved, overrides, folders)
    warnings = [*_shadowing_warnings(sources), *_unused_sweep_warning(job), *ignored]
    warnings += missing_header_warnings(choices, written, folders)
    if "test_sets" in own and written["test_sets"] and not is_interpolated("test_sets", written):
        warnings.append(
            "test_sets is taken as a setting of yours, and is not decoded; "
            "named test sets have the form +test_sets.NAME=CORPUS"
        )
    sized_by_data = "${data.name}" in str(written)
    about = sized_by_data, choices, written, tuple(warnings), options
    config_dir = next((source.path for source in sources if source.provider == "command-line"), "")
    return Settings(resolved, corpora, overrides, folders, *about, config_dir)


def given_overrides(job: Any) -> list[str]:
    """Return the overrides in a job's `hydra` section, as the user would write them."""
    overrides: Any = OmegaConf.to_container(job.overrides.task, resolve=False)
    return [legacy.unescape(text) for text in overrides if not legacy.is_group_removal(text)]


def _check(config: dict[str, Any]) -> None:
    workers = config["workers"]
    if workers is not None and (type(workers) is not int or workers < 1):
        raise ValueError(f"workers must be a whole number from 1 up, not {workers!r}")
    for key in _BOOLEAN_KEYS:
        if isinstance(text := config.get(key), str):
            config[key] = _boolean(key, text)
    if (folds := config.get("dev_folds", "all")) not in ("all", "first"):
        raise ValueError(f"dev_folds must be all or first, not {folds!r}")
    if not isinstance(config.get("choose_by") or {}, dict):
        raise ValueError("choose_by must be a mapping: write choose_by.system=NAME")


def _boolean(key: str, value: Any) -> bool:
    if str(value).lower() not in _BOOLEANS:
        raise ValueError(f"{key} must be true or false, not {value!r}")
    return _BOOLEANS[str(value).lower()]


def _default_options() -> dict[str, Any]:
    defaults = parse_yaml((packaged_folder() / "config.yaml").read_text("utf-8"))
    return {key: defaults[key] for key in LATER_KEYS}


def _checked_options(options: dict[str, Any]) -> dict[str, Any]:
    fraction = options["train_fraction"]
    if type(fraction) not in (int, float) or not 0 < fraction <= 1:
        raise ValueError(f"train_fraction must be above 0 and at most 1, not {fraction!r}")
    if options["systems"] == []:
        raise ValueError("systems is empty: name some, as in systems=[a,b], or give null for all")
    booleans = (key for key, types in LATER_KEYS.items() if types == (bool,))
    return options | {key: _boolean(key, options[key]) for key in booleans}


def _resolved(config: DictConfig) -> dict[str, Any]:
    content: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    return content


def _corpus_names(config: dict[str, Any]) -> dict[str, str | None]:
    roles = config.get("corpora") or ({"main": None} if "corpus" in config else {})
    if not isinstance(roles, dict) or not all(isinstance(v, dict | None) for v in roles.values()):
        raise ValueError("corpora must have the form {ROLE: {demo: NAME, open: NAME}}")
    return {role: (names or {}).get(config["data"]["name"]) for role, names in roles.items()}


def _written_corpus(config: dict[str, Any], written: dict[str, Any]) -> str | None:
    """The name of a corpus that a file spells out under `corpus`, as a saved config.yaml does."""
    corpus = config.get("corpus")
    if not isinstance(corpus, dict) or "stage" not in corpus:
        return None
    return None if _is_own_setting(config, written) else str(corpus.get("name") or "corpus")


def _is_own_setting(config: dict[str, Any], written: dict[str, Any]) -> bool:
    """Beside `corpora`, a key `corpus` that other settings read is the user's own."""
    return bool(config.get("corpora")) and is_interpolated("corpus", written)


def _ignored_corpus_warnings(
    chosen: str | None, config: dict[str, Any], written: dict[str, Any], overrides: list[str]
) -> list[str]:
    warnings = []
    if not chosen and (corpus := config.get("corpus")) and not is_interpolated("corpus", written):
        keys = ", ".join(f"corpus.{k}" for k in corpus) if isinstance(corpus, dict) else "corpus"
        warnings.append(
            f"nothing reads {keys}: choose a corpus with corpus=NAME on the command line, or with "
            "`override /corpus: NAME` in a file's defaults"
        )
    for key in map(key_of, overrides):
        group, *path = key.split(".")
        if group != "corpora" or is_interpolated("corpora", written) or len(path) < 2:
            continue
        if chosen:
            warnings.append(f"{key} has no effect: the corpus {chosen} replaces the experiment's")
        elif path[1] != (data := config["data"]["name"]):
            warnings.append(f"{key} has no effect with data={data}")
    return warnings


def _test_sets(
    given: Any, config: DictConfig, written: dict[str, Any], folders: Sequence[str]
) -> dict[str, dict[str, Any]]:
    """Resolve each set's corpus file. `written` gets it too, to show which settings it reads."""
    test_sets = {}
    for name, (file, split) in named_set_files(given, folders).items():
        config.corpus = file
        corpus = OmegaConf.to_container(config.corpus, resolve=True)
        test_sets[name] = {"corpus": corpus, "split": split}
        if isinstance(written.get("test_sets"), dict):
            written["test_sets"][f"{name} (file)"] = OmegaConf.to_container(file)
    return test_sets


def _shadowing_warnings(sources: Sequence[Any]) -> list[str]:
    """Behind the package in the search path, Hydra would silently pass such a file over."""
    paths = list(dict.fromkeys(s.path for s in sources if s.schema == "file" or s.path == PACKAGE))
    first = paths[: paths.index(PACKAGE)] if PACKAGE in paths else paths
    warnings = []
    for folder in paths:
        if folder == PACKAGE or not (files := shadowing_files(Path(folder))):
            continue
        if folder not in first:
            raise ValueError(f"{files[0]} has the name of one of hmmlab's files: rename it")
        more = f" (and {len(files) - 1} more)" if len(files) > 1 else ""
        warnings.append(
            f"{files[0]}{more} takes the place of hmmlab's file of that name; "
            "rename it to have both"
        )
    return warnings


def _unused_sweep_warning(job: Any) -> list[str]:
    params = OmegaConf.select(job, "sweeper.params")
    if not params or not OmegaConf.is_missing(job.job, "num"):
        return []
    return [
        f"hydra.sweeper.params ({', '.join(params)}) are not swept: "
        "that takes `hmmlab run --multirun`, or hydra.mode: MULTIRUN"
    ]
