"""From a command line, through Hydra, to an experiment's plain settings."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from ..messages import hint
from ..modules import PROJECT, package_folders
from .overrides import protect, quoted

_PACKAGE = f"{PROJECT}.conf"


@dataclass(frozen=True)
class Settings:
    """`config` is resolved. `corpora` maps each role to its corpus's name and file, or to None.

    `folders` are the user's own folders of configuration. `sized_by_data` says whether any
    setting depends on `data=`.
    """

    config: dict[str, Any]
    corpora: dict[str, tuple[str, dict[str, Any]] | None]
    overrides: list[str]
    folders: list[str]
    sized_by_data: bool

    @property
    def name(self) -> str:
        return str(self.config["name"])

    @property
    def import_folders(self) -> list[str]:
        return list(dict.fromkeys([*self.folders, os.getcwd()]))


def packaged_folder() -> Path:
    return Path(package_folders(_PACKAGE)[0])


def is_sweep(arguments: Sequence[str]) -> bool:
    return any(argument in ("-m", "--multirun", "hydra.mode=MULTIRUN") for argument in arguments)


def run_hydra(task: Callable[[DictConfig], Any], arguments: Sequence[str]) -> None:
    """Calls `task` for each job of a Hydra command line."""
    overrides, flags = _split(arguments)
    overrides = [protect(override, is_sweep(arguments)) for override in overrides]
    if {"-h", "--help"}.intersection(flags):
        overrides.insert(0, "experiment=baseline")
    mistakes: list[Exception] = []

    def job(config: DictConfig) -> None:
        try:
            task(config)
        except (ValueError, OSError) as error:  # Hydra would add lines of its own
            if is_sweep(arguments):
                raise
            mistakes.append(error)

    before = sys.argv
    sys.argv = ["hmmlab", *overrides, *flags]
    os.environ["HYDRA_FULL_ERROR"] = "1"  # or Hydra prints errors itself, with a traceback
    try:
        with plain_errors():
            hydra.main(f"pkg://{_PACKAGE}", "config", version_base="1.3")(job)()
    finally:
        sys.argv = before
    if mistakes:
        raise mistakes[0]


def _split(arguments: Sequence[str]) -> tuple[list[str], list[str]]:
    """Overrides and flags. Hydra's own parser refuses a flag between two overrides."""
    overrides: list[str] = []
    flags: list[str] = []
    for previous, argument in zip(["", *arguments], arguments, strict=False):
        is_override = ("=" in argument or argument[:1] == "~") and argument[0] != "-"
        (overrides if is_override and previous not in ("-cd", "--config-dir") else flags).append(
            argument
        )
    return overrides, flags


def compose(overrides: Sequence[str], folder: Path | None = None) -> Settings:
    """The settings of one job, without starting Hydra's launcher."""
    overrides = [protect(override, sweeping=False) for override in overrides]
    if folder:
        overrides.append(f"hydra.searchpath=[{quoted(f'file://{folder.absolute()}')}]")
    with plain_errors(), hydra.initialize_config_module(_PACKAGE, version_base="1.3"):
        config = hydra.compose("config", overrides, return_hydra_config=True)
        HydraConfig.instance().set_config(config)
        return read_settings(config)


def read_settings(config: DictConfig) -> Settings:
    """Inside a Hydra job."""
    job = HydraConfig.get()
    sources = job.runtime.config_sources
    folders = [source.path for source in sources if source.schema == "file"]
    _refuse_hidden_files(folders)
    with plain_errors():
        OmegaConf.set_readonly(config, False)
        OmegaConf.set_struct(config, False)
        config.pop("hydra", None)
        sized_by_data = "${data.name}" in str(OmegaConf.to_container(config))
        resolved = _resolved(config)
        resolved.setdefault("name", job.runtime.choices["experiment"])
        corpora: dict[str, Any] = {}
        chosen = job.runtime.choices.get("corpus")
        for role, name in _corpus_names(resolved).items():
            if chosen:
                corpora[role] = None if corpora else (chosen, resolved["corpus"])
            elif name:
                config.corpus = _corpus_file(name, folders)
                corpora[role] = name, _resolved(config.corpus)
            else:
                corpora[role] = None
    workers = resolved["workers"]
    if workers is not None and (type(workers) is not int or workers < 1):
        raise ValueError(f"workers must be a whole number from 1 up, not {workers!r}")
    return Settings(resolved, corpora, list(job.overrides.task), folders, sized_by_data)


def _resolved(config: DictConfig) -> dict[str, Any]:
    content: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    return content


def _corpus_names(config: dict[str, Any]) -> dict[str, str | None]:
    roles = config.get("corpora") or ({"main": None} if "corpus" in config else {})
    if not isinstance(roles, dict) or not all(isinstance(v, dict | None) for v in roles.values()):
        raise ValueError("corpora must have the form {ROLE: {demo: NAME, open: NAME}}")
    return {role: (names or {}).get(config["data"]["name"]) for role, names in roles.items()}


def _corpus_file(name: str, folders: Sequence[str]) -> Any:
    groups = [folder / "corpus" for folder in (packaged_folder(), *map(Path, folders))]
    for group in groups:
        if (file := group / f"{name}.yaml").is_file():
            own: Any = OmegaConf.load(file)
            bases = [base for base in own.pop("defaults", []) if base != "_self_"]
            return OmegaConf.merge(*(_corpus_file(base, folders) for base in bases), own)
    names = (file.stem for group in groups for file in sorted(group.glob("*.yaml")))
    raise ValueError(f"corpora: there is no corpus '{name}'{hint(name, names)}")


def _refuse_hidden_files(folders: Sequence[str]) -> None:
    """Hydra would silently take the packaged file."""
    packaged = packaged_folder()
    for folder in folders:
        if Path(folder).resolve() != packaged.resolve():
            for file in packaged.glob("*/*.yaml"):
                own = Path(folder, file.relative_to(packaged))
                if own.is_file() and own.read_bytes() != file.read_bytes():
                    raise ValueError(f"{own} has the name of one of hmmlab's files: rename it")


@contextmanager
def plain_errors() -> Iterator[None]:
    """Mistakes in overrides and YAML files become ValueErrors."""
    try:
        yield
    except MissingConfigException as error:
        group, _, name = (error.missing_cfg_file or "").rpartition("/")
        if not error.options:
            raise ValueError(str(error).partition("\n\n")[0].strip()) from error
        raise ValueError(f"there is no {group} '{name}'{hint(name, error.options)}") from error
    except MissingMandatoryValue as error:
        raise ValueError(f"{error.full_key} needs a value: add {error.full_key}=...") from error
    except OmegaConfBaseException as error:
        where = f"{error.full_key}: " if error.full_key else ""
        raise ValueError(where + str(error).splitlines()[0]) from error
    except (HydraException, yaml.YAMLError) as error:
        text = str(error).strip() or str(error.__cause__)
        if isinstance(error.__cause__, OmegaConfBaseException):
            text += f"\n{str(error.__cause__).splitlines()[0]}"
        raise ValueError(text) from error
