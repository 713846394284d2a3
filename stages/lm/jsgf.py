"""Reads a grammar in the JSpeech Grammar Format (JSGF; Hunt, W3C Note of 5 June 2000)."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, pairwise
from pathlib import Path
from typing import NamedTuple

from ..corpora.texts.text import read_text
from ..hints import hint
from .acceptor import MAX_ARCS, WordAcceptor, WordArc

_HEADER_ENCODING = re.compile(rb"\s*#JSGF[ \t]+\S+[ \t]+([\w.:-]+)", re.IGNORECASE)
_TOKEN = re.compile(
    r"""(?P<ignored>\s+|//[^\n]*|/\*.*?\*/|\{(?:\\.|[^\\}])*\}|(?i:\#JSGF)\b[^;\n]*;?)
    | /(?P<weight>[^/*\n]+)/
    | <(?P<rule>[^<>\s]+)>
    | "(?P<quoted>(?:\\.|[^\\"\n])*)"
    | (?P<sign>[;=|*+()\[\]])
    | (?P<word>[^\s;=|*+()\[\]<>{}"/]+)
    | (?P<stray>/\*|.)""",
    re.VERBOSE | re.DOTALL,
)
_CLOSING = {"(": ")", "[": "]"}


class _Token(NamedTuple):
    """`kind` is a group of `_TOKEN`, a sign itself, or `end`. `place` is its `file:line`."""

    kind: str
    text: str
    place: str

    def __str__(self) -> str:
        shown = {"end": "the end of the file", "rule": f"<{self.text}>", "weight": f"/{self.text}/"}
        return shown.get(self.kind, f"'{self.text}'")


@dataclass(frozen=True)
class _Alternatives:
    """Each choice with its cost. With none, nothing can be said."""

    choices: list[tuple["_Expansion", float]]


@dataclass(frozen=True)
class _OneOrMore:
    item: "_Expansion"


_Expansion = str | _Token | list["_Expansion"] | _Alternatives | _OneOrMore
"""A string is a word, a token refers to a rule, and a list is a sequence."""


def read_jsgf(path: Path, encoding: str | None = None) -> WordAcceptor:
    """Read a JSGF grammar as an acceptor of the sentences of all its public rules.

    Alternatives have probabilities in proportion to their weights, and are otherwise equally
    likely. `[ ]`, `*` and `+` cost nothing, and tags are ignored. A file that is not Unicode is
    read in `encoding`, or else in the one that its header names.
    """
    return parse_jsgf(_read(path, encoding), path)


def parse_jsgf(text: str, path: Path) -> WordAcceptor:
    """Parse the text of a JSGF grammar. `path` names it in errors."""
    try:
        parser = _Parser(_tokens(text, path))
        if not parser.public:
            raise ValueError(f"{path} has no public rule, such as: public <answer> = yes | no;")
        cost = math.log(len(parser.public))
        compiler = _Compiler(parser.rules, path)
        compiler.add(_Alternatives([(name, cost) for name in parser.public]), 0, 1)
    except RecursionError:
        raise ValueError(f"{path}: its rules or brackets are nested too deeply") from None
    acceptor = WordAcceptor(tuple(compiler.arcs), {1: 0.0}).connected()
    if not acceptor.vocabulary:
        raise ValueError(f"{path}: its public rules allow no sentence with a word in it")
    return acceptor


def _read(path: Path, encoding: str | None) -> str:
    try:
        return read_text(path, encoding)
    except ValueError:
        if encoding or not path.is_file():
            raise
        with path.open("rb") as file:
            if not (declared := _HEADER_ENCODING.match(file.read(200))):
                raise
    return read_text(path, declared[1].decode())


def _tokens(text: str, path: Path) -> Iterator[_Token]:
    line = 1
    for match in _TOKEN.finditer(text):
        kind, place = match.lastgroup or "", f"{path}:{line}"
        if kind == "stray":
            cause = "is not opened" if match[0] in ">}" else "is not closed"
            raise ValueError(f"{place}: '{match[0]}' {cause}; a word with it needs double quotes")
        if kind != "ignored":
            yield _Token(match[0] if kind == "sign" else kind, match[kind], place)
        line += match[0].count("\n")
    yield _Token("end", "", f"{path}:{line - text.endswith(chr(10))}")


class _Parser:
    """Parses by recursive descent, into `rules` by name and references to the `public` ones."""

    def __init__(self, tokens: Iterator[_Token]) -> None:
        self._tokens, self._next = tokens, next(tokens)
        self._name, self._references = "", list[_Token]()
        self.rules: dict[str, _Expansion] = {"NULL": [], "VOID": _Alternatives([])}
        self.public: list[_Token] = []
        if self._accept("word", "grammar"):
            self._name = self._expect("word", "the grammar's name").text
            self._expect(";")
        while self._next.kind != "end":
            self._rule()
        for reference in self._references:
            if reference.text not in self.rules:
                near = hint(reference.text, self.rules)
                raise ValueError(f"{reference.place}: there is no rule {reference}{near}")

    def _accept(self, kind: str, text: str | None = None) -> _Token | None:
        if (token := self._next).kind != kind or text not in (None, token.text):
            return None
        self._next = next(self._tokens)
        return token

    def _expect(self, kind: str, wanted: str = "") -> _Token:
        if not (token := self._accept(kind)):
            cause = "; does the rule before it lack its ';'?" * (self._next.kind == "=")
            wanted = wanted or f"'{kind}'"
            raise ValueError(f"{self._next.place}: expected {wanted}, not {self._next}{cause}")
        return token

    def _rule(self) -> None:
        if token := self._accept("word", "import"):
            raise ValueError(f"{token.place}: imports are not supported; copy those rules in here")
        is_public = self._accept("word", "public")
        name = self._expect("rule", "a JSGF rule, as in `public <name> = ...;`")
        if name.text in self.rules:
            raise ValueError(f"{name.place}: the rule {name} is defined already")
        self._expect("=")
        self.rules[name.text] = self._alternatives()
        self._expect(";")
        self.public += [name] if is_public else []

    def _alternatives(self) -> _Expansion:
        place, choices = self._next.place, [(self._weight(), self._sequence())]
        while self._accept("|"):
            choices.append((self._weight(), self._sequence()))
        if len({weight is None for weight, _ in choices}) > 1:
            raise ValueError(f"{place}: either all of these alternatives have weights, or none")
        weights = [1.0 if weight is None else weight for weight, _ in choices]
        if not 0 < (total := sum(weights)) < math.inf:
            raise ValueError(f"{place}: the weights must have a finite sum above 0")
        pairs = zip(weights, choices, strict=True)
        return _Alternatives([(c, math.log(total) - math.log(w)) for w, (_, c) in pairs if w])

    def _weight(self) -> float | None:
        if not (token := self._accept("weight")):
            return None
        if not re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)(e[-+]?\d+)?f?\s*", text := token.text.lower()):
            raise ValueError(f"{token.place}: {token} is not a weight such as /2/ or /0.5/")
        return float(text.strip().removesuffix("f"))

    def _sequence(self) -> _Expansion:
        items = [self._item()]
        while self._next.kind in ("word", "quoted", "rule", *_CLOSING):
            items.append(self._item())
        return items

    def _item(self) -> _Expansion:
        item: _Expansion
        if token := self._accept("(") or self._accept("["):
            item = self._alternatives() if token.kind == "(" else _optional(self._alternatives())
            self._expect(_CLOSING[token.kind])
        elif token := self._accept("rule"):
            qualifier, _, name = token.text.rpartition(".")
            is_own = qualifier in (self._name, self._name.rpartition(".")[2])
            self._references.append(item := token._replace(text=name) if is_own else token)
        elif token := self._accept("quoted"):
            item = [*re.sub(r"\\(.)", r"\1", token.text).split()]
        else:
            item = self._expect("word", "a word, a rule or a bracket").text
        while sign := self._accept("*") or self._accept("+"):
            item = _OneOrMore(item) if sign.kind == "+" else _optional(_OneOrMore(item))
        return item


def _optional(item: _Expansion) -> _Expansion:
    return _Alternatives([(item, 0.0), ([], 0.0)])


class _Compiler:
    """Thompson's construction. State 0 is the start, and state 1 the end."""

    def __init__(self, rules: dict[str, _Expansion], path: Path) -> None:
        self.arcs: list[WordArc] = []
        self._rules, self._path, self._states = rules, path, count(2)
        self._entries: dict[tuple[str, int], int] = {}
        self._expanding: set[str] = set()

    def add(self, item: _Expansion, source: int, target: int) -> None:
        """Add the item's paths, with no arc that enters `source` or leaves `target`."""
        if isinstance(item, str):
            self._add_arc(source, target, item)
        elif isinstance(item, _Token):
            self._add_arc(source, self._entry(item, target))
        elif isinstance(item, _Alternatives):
            for choice, cost in item.choices:
                self._add_arc(source, start := next(self._states), cost=cost)
                self.add(choice, start, target)
        elif isinstance(item, _OneOrMore):
            start, end = next(self._states), next(self._states)
            self.add(item.item, start, end)
            for pair in ((source, start), (end, start), (end, target)):
                self._add_arc(*pair)
        else:
            states = [source, *(next(self._states) for _ in item[1:]), target]
            for part, pair in zip(item or [""], pairwise(states), strict=True):
                self.add(part, *pair)

    def _entry(self, reference: _Token, target: int) -> int:
        """A rule is expanded once for each state that follows it, so right recursion is a loop."""
        if (key := (name := reference.text, target)) not in self._entries:
            if name in self._expanding:
                raise ValueError(
                    f"{reference.place}: {reference} is used within itself, and not last; "
                    "JSGF allows only right recursion"
                )
            self._entries[key] = next(self._states)
            self._expanding.add(name)
            self.add(self._rules[name], self._entries[key], target)
            self._expanding.remove(name)
        return self._entries[key]

    def _add_arc(self, source: int, target: int, word: str = "", cost: float = 0.0) -> None:
        if len(self.arcs) == MAX_ARCS:
            raise ValueError(f"{self._path}: its rules expand to over {MAX_ARCS:,} arcs")
        self.arcs.append(WordArc(source, target, word, cost))
