"""Reads HTK's text model files (MMF). Objects that a macro shares stay one object."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..corpora.texts.htk_names import unescape
from ..corpora.texts.text import read_text
from ..reprs import ShortRepr
from .parameter_files import kind_code, kind_name

_TOKEN = re.compile(r'<[^<>\s]*>|~[a-zA-Z]|"(?:\\.|[^"\\\n])*"|\'[^\'\n]+\'|[^\s<]+|<')
_UNSUPPORTED = {
    **dict.fromkeys(["<FULLC>", "<INVCOVAR>", "~i"], "full covariances"),
    **dict.fromkeys(["<LLTC>", "<LLTCOVAR>", "~c"], "Cholesky covariances"),
    **dict.fromkeys(["<XFORMC>", "<XFORM>", "~x"], "transformed covariances"),
    **dict.fromkeys(["<POISSOND>", "<GAMMAD>", "<GEND>", "<DURATION>", "~d"], "duration models"),
    **dict.fromkeys(["<INPUTXFORM>", "<PARENTXFORM>", "~j", "~a"], "feature or model transforms"),
    **dict.fromkeys(["~b", "~r", "<RCLASS>"], "regression classes"),
    **dict.fromkeys(["<SWEIGHTS>", "~w"], "stream weights"),
    **dict.fromkeys(["<DPROB>", "<DISCRETE>"], "discrete densities"),
    "<INVDIAGC>": "inverse variances",
    "<TMIX>": "tied mixtures",
    "<MSDINFO>": "multi-space densities",
}

Part = TypeVar("Part")


@dataclass(frozen=True, eq=False)
class HtkState:
    """An HMM state: a diagonal GMM with (mixtures,) weights and (mixtures, dimensions) moments."""

    weights: np.ndarray
    means: np.ndarray
    variances: np.ndarray


@dataclass(frozen=True, eq=False)
class HtkHmm(ShortRepr):
    """One HMM of an MMF. `transitions` includes HTK's non-emitting entry and exit states."""

    states: tuple[HtkState, ...]
    transitions: np.ndarray


@dataclass
class HmmSet(ShortRepr):
    """The HMMs of one or more MMFs by name, with their parameter kind and variance floor."""

    hmms: dict[str, HtkHmm] = field(default_factory=dict)
    kind: str = "USER"
    variance_floor: np.ndarray | None = None

    @property
    def dimensions(self) -> int:
        """The length of a feature vector, which HTK calls VECSIZE."""
        return next(iter(self.hmms.values())).states[0].means.shape[1]


def read_mmf(paths: Sequence[Path], encoding: str | None = None) -> HmmSet:
    """Read the HMMs of text MMFs, each of which may use the macros of those before it."""
    parser = _Parser(encoding)
    for path in paths:
        try:
            text = read_text(path, encoding)
        except ValueError as error:
            if path.is_file() and b"\0" in path.read_bytes():
                message = f"{path}: not a text model; have HHEd save a binary one without -B"
                raise ValueError(message) from error
            raise
        parser.parse(path, text)
    if not parser.hmm_set.hmms:
        raise ValueError(f"{paths[-1]}: it defines no HMM")
    return parser.hmm_set


class _Parser:
    def __init__(self, encoding: str | None) -> None:
        self.encoding = encoding
        self.hmm_set = HmmSet()
        self.macros: dict[tuple[str, str], Any] = {}
        self.size: int | None = None

    def parse(self, path: Path, text: str) -> None:
        self.path, self.text, self.position = path, text, 0
        self.tokens: list[str] = _TOKEN.findall(text)
        readers: dict[str, Callable[[], Any]] = {
            "~s": self._state,
            "~m": self._gaussian,
            "~u": self._mean,
            "~v": self._variance,
            "~t": self._transitions,
        }
        while token := self._peek():
            if self._accept("~o"):
                self._options()
            elif token in ("~h", "<BEGINHMM>"):
                name = self._name() if self._accept("~h") else path.name
                if name in self.hmm_set.hmms:
                    raise self._error(f"the model '{name}' is defined twice")
                self.hmm_set.hmms[name] = self._hmm()
            elif token in readers:
                self._next()
                name = self._name()
                self.macros[token, name] = readers[token]()
            else:
                raise self._unexpected("a macro such as ~o or ~h")
        self.hmm_set.variance_floor = self.macros.get(("~v", "varFloor1"))

    def _options(self) -> None:
        while True:
            if self._accept("<STREAMINFO>"):
                if self._integer() != 1:
                    raise self._error("several streams are not supported")
                self._dimensions()
            elif self._accept("<VECSIZE>"):
                self._dimensions()
            elif self._accept("<HMMSETID>"):
                self._name()
            elif not (self._accept("<NULLD>") or self._accept("<DIAGC>")):
                try:
                    code = kind_code(self._peek()[1:-1])
                except ValueError:
                    return
                self.hmm_set.kind = kind_name(code)
                self._accept(self._peek())

    def _hmm(self) -> HtkHmm:
        self._expect("<BEGINHMM>")
        self._options()
        self._expect("<NUMSTATES>")
        count = self._integer()
        states = {}
        while self._accept("<STATE>"):
            number = self._integer()
            states[number] = self._macro_or("~s", self._state)
        transitions = self._macro_or("~t", self._transitions)
        if len(transitions) != count or count < 3 or sorted(states) != list(range(2, count)):
            raise self._error(f"the states and transitions do not fit <NUMSTATES> {count}")
        self._expect("<ENDHMM>")
        return HtkHmm(tuple(states[number] for number in sorted(states)), transitions)

    def _state(self) -> HtkState:
        if self._accept("<NUMMIXES>"):
            self._integer()  # HTK leaves out the components that have lost their weight
        if self._accept("<STREAM>"):
            self._integer()
        weights, gaussians = [], []
        while self._accept("<MIXTURE>"):
            self._integer()
            weights.append(self._numbers(1)[0])
            gaussians.append(self._macro_or("~m", self._gaussian))
        if not gaussians:
            weights, gaussians = [1.0], [self._macro_or("~m", self._gaussian)]
        if min(weights) < 0 or abs(sum(weights) - 1) > 0.01:
            raise self._error("the state's mixture weights do not sum to 1")
        means, variances = zip(*gaussians, strict=True)
        return HtkState(np.array(weights), np.array(means), np.array(variances))

    def _gaussian(self) -> tuple[np.ndarray, np.ndarray]:
        gaussian = self._macro_or("~u", self._mean), self._macro_or("~v", self._variance)
        if self._accept("<GCONST>"):
            self._numbers(1)
        return gaussian

    def _mean(self) -> np.ndarray:
        self._expect("<MEAN>")
        return self._numbers(self._dimensions())

    def _variance(self) -> np.ndarray:
        self._expect("<VARIANCE>")
        variances = self._numbers(self._dimensions())
        if variances.min() <= 0:
            raise self._error("a variance is not positive")
        return variances

    def _transitions(self) -> np.ndarray:
        self._expect("<TRANSP>")
        count = self._integer()
        matrix = self._numbers(count * count).reshape(count, count)
        if matrix.min() < 0 or np.abs(matrix[:-1].sum(axis=1) - 1).max(initial=0) > 0.01:
            raise self._error("a row of the transition matrix does not sum to 1")
        return matrix

    def _macro_or(self, macro: str, read: Callable[[], Part]) -> Part:
        if not self._accept(macro):
            return read()
        name = self._name()
        if (macro, name) not in self.macros:
            raise self._error(f'the macro {macro} "{name}" is not defined before its use')
        return self.macros[macro, name]

    def _dimensions(self) -> int:
        size = self._integer()
        if size != (self.size or size):
            raise self._error(f"a vector of {size} values, where others have {self.size}")
        self.size = size
        return size

    def _integer(self) -> int:
        if not self._peek().isdecimal() or not int(self._peek()):
            raise self._unexpected("a positive whole number")
        return int(self._next())

    def _numbers(self, count: int) -> np.ndarray:
        try:
            values = np.array(self.tokens[self.position : self.position + count], float)
        except ValueError:
            values = np.zeros(0)
        if len(values) < count or not np.isfinite(values).all():
            raise self._error(f"expected {count} finite numbers; is the file cut short?", 0)
        self.position += count
        return values

    def _name(self) -> str:
        if self._peek()[:1] in "<~":
            raise self._unexpected("a name")
        return unescape(re.sub("^'(.+)'$", r'"\1"', self._next()), self.encoding)

    def _next(self) -> str:
        self.position += 1
        return self.tokens[self.position - 1]

    def _peek(self) -> str:
        token = self.tokens[self.position] if self.position < len(self.tokens) else ""
        return token.lower() if token.startswith("~") else token.upper()

    def _accept(self, token: str) -> bool:
        if (ahead := self._peek()) in _UNSUPPORTED:
            raise self._error(f"{_UNSUPPORTED[ahead]} ({ahead}) are not supported", 0)
        accepted = ahead == token
        self.position += accepted
        return accepted

    def _expect(self, token: str) -> None:
        if not self._accept(token):
            raise self._unexpected(token)

    def _unexpected(self, expected: str) -> ValueError:
        actual = self._peek()[:40] or "the end of the file"
        return self._error(f"expected {expected}, not {actual}", 0)

    def _error(self, message: str, offset: int = -1) -> ValueError:
        """An error with the line of the token last read, or with `offset` 0 of the next one."""
        starts = [match.start() for match in _TOKEN.finditer(self.text)] + [len(self.text)]
        line = self.text.count("\n", 0, starts[self.position + offset]) + 1
        return ValueError(f"{self.path}:{line}: {message}")
