import math
import random
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

from hmmlab.stages.graph.decoding_graph import compile_graph
from hmmlab.stages.lm import acceptor
from hmmlab.stages.lm.acceptor import determinize
from hmmlab.stages.lm.jsgf import parse_jsgf, read_jsgf
from tests.stages.tied_toys import KINDS, PLAIN, topology_of

LONGEST = 4


def parse(text):
    return parse_jsgf(text, Path("g.gram"))


def sentences(fsa, longest=LONGEST):
    """Each sentence of the determinised acceptor, with its probability."""
    fsa, found, paths = determinize(fsa), {}, [("", 0, 0.0)]
    assert len({(arc.source, arc.word) for arc in fsa.arcs if arc.word}) == len(fsa.arcs)
    for _ in range(longest + 1):
        found |= {w.strip(): math.exp(-c - fsa.finals[s]) for w, s, c in paths if s in fsa.finals}
        paths = [
            (f"{words} {arc.word}", arc.target, cost + arc.cost)
            for words, state, cost in paths
            for arc in fsa.arcs
            if arc.source == state
        ]
    return found


def best(pairs):
    result = {}
    for words, probability in pairs:
        if len(words) <= LONGEST and probability > result.get(words, 0):
            result[words] = probability
    return result


def product(first, second):
    return best((a + b, p * q) for a, p in first.items() for b, q in second.items())


def star(language):
    result = {"": 1.0}
    for _ in range(LONGEST):
        result = best([*result.items(), *product(result, language).items()])
    return result


def random_expansion(draw, rules, depth):
    """JSGF over x, y and z, with the sentences that the definition of each operator gives it."""
    kinds = ["sequence", "or", "weights", "optional", "star", "plus", "rule", "recursion"]
    if not depth:
        leaves = [(w, {w: 1.0}) for w in "xyz"] + [
            ('"x y"', {"xy": 1.0}),
            ("z {a tag}", {"z": 1.0}),
        ]
        return draw.choice([*leaves, *leaves, ("<NULL>", {"": 1.0}), ("<VOID>", {})])
    (a, first), (b, second) = (random_expansion(draw, rules, depth - 1) for _ in range(2))
    kind, name = draw.choice(kinds), f"<r{len(rules)}>"
    if kind == "sequence":
        return f"({a} {b})", product(first, second)
    if kind in ("or", "weights"):
        v, w = (1, 1) if kind == "or" else (draw.randint(1, 5), draw.randint(0, 5))
        text = f"({a} | {b})" if kind == "or" else f"(/{v}/ {a} | /{w}.0/ {b})"
        shares = (first, v / (v + w)), (second, w / (v + w))
        return text, best((s, p * share) for part, share in shares for s, p in part.items())
    if kind == "optional":
        return f"[{a}]", best([*first.items(), ("", 1.0)])
    if kind in ("star", "plus"):
        return (
            (f"({a})*", star(first)) if kind == "star" else (f"({a})+", product(first, star(first)))
        )
    if kind == "rule":
        rules.append(f"{name} = {a};")
        return f"({name} {b} {name})", product(product(first, second), first)
    rules.append(f"{name} = {a} {name} | {b};")
    halved = [{s: p / 2 for s, p in part.items()} for part in (first, second)]
    return name, product(star(halved[0]), halved[1])


def random_grammar(seed):
    rules = []
    text, language = random_expansion(random.Random(seed), rules, depth=3)
    rules.append(f"public <top> = /1/ {text} | /1/ z z z z z;")
    return "\n".join(rules), {" ".join(words): p / 2 for words, p in language.items()}


def test_random_grammars_have_the_sentences_and_probabilities_that_enumeration_gives():
    sizes = []
    for seed in range(150):
        text, language = random_grammar(seed)
        assert sentences(parse(text)) == pytest.approx(language, rel=1e-3), text
        sizes.append(len(language))
    assert np.median(sizes) > 3


def graph_sentences(graph):
    """Each word sequence of an HCLG, with the LM weight of its best path."""
    hclg, weights, pending = graph.hclg, defaultdict(lambda: -math.inf), [(0, (), 0.0)]
    while pending:
        node, words, weight = pending.pop(0)
        if len(words) <= LONGEST and weight > weights[node, words] + 1e-6:
            weights[node, words] = weight
            for arc in range(*hclg.first[node : node + 2]):
                target, _, word = hclg.arcs[arc].tolist()
                more = (graph.words[word],) if word >= 0 else ()
                pending.append((target, words + more, weight + float(hclg.weights[arc])))
    found = best((w, math.exp(weight + hclg.finals[node])) for (node, w), weight in weights.items())
    return {" ".join(words): probability for words, probability in found.items()}


@pytest.mark.parametrize("seed", range(10))
def test_the_hclg_has_exactly_the_grammars_sentences(seed):
    text, language = random_grammar(seed)
    topology = topology_of(KINDS[seed % len(KINDS)], np.random.default_rng(seed))
    assert graph_sentences(compile_graph(topology, {}, parse(text))) == pytest.approx(
        language, rel=0.03
    )


def test_loops_that_no_determinisation_can_weigh_keep_their_sentences():
    grammar = parse("public <a> = (/1/ x | /1/ <VOID>)* y | (/1/ x | /3/ <VOID>)* z;")
    found = sentences(grammar, longest=100)
    assert found.keys() == {"x " * n + last for n in range(100) for last in "yz"}
    assert found["x x x z"] == pytest.approx(0.5 / 4**3)


def test_a_grammar_as_people_write_it(tmp_path):
    text = r"""#JSGF V1.0 ISO8859-1 fr;
    /** Orders. @example un café */
    grammar com.shop.orders;
    public <order> = [<orders.polite>] (/3f/ café {drink \} a;} | /1e0/ "thé \"vert\"") ; // <gone>
    public<stop>=arrête<com.shop.orders.more>;
    <more> = <NULL> | l'eau <other>;
    <other> = <more>;
    <polite> = "a/b";
    <unused> = nothing;
    """
    (file := tmp_path / "g.gram").write_bytes(text.replace("\n", "\r\n").encode("latin-1"))
    orders = {"café": 3 / 8, 'thé "vert"': 1 / 8}
    stops = {"arrête": 1 / 4, "arrête l'eau": 1 / 8, "arrête l'eau l'eau": 1 / 16}
    expected = orders | {f"a/b {words}": p for words, p in orders.items()} | stops
    assert sentences(read_jsgf(file), 3) == pytest.approx(expected)
    file.write_text(text, "utf-8-sig")  # as an editor saves it, whatever the header says
    assert sentences(read_jsgf(file), 3) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("grammar g;\nimport <other.*>;", "g.gram:2: imports are not supported"),
        ("public <a> = <digits>;\n<digit> = x;", "g.gram:1: there is no rule <digits>; did you"),
        ("public <a> = x\n<b> = y;", "g.gram:2: .* lack its ';'"),
        ("public <a> = <a> x | y;", "only right recursion"),
        ("public <a> = x <b> y | z; <b> = <a>;", "only right recursion"),
        ("public <a> = /2/ x | y;", "all of these alternatives have weights, or none"),
        ("public <a> = /-1/ x | /2/ y;", "/-1/ is not a weight"),
        ("public <a> = /0/ x;", "sum above 0"),
        ("public <a> = x | | y;", "expected a word, a rule or a bracket, not '|'"),
        ("public <a> = (x];", r"expected '\)', not '\]'"),
        ("public <a> = x;\n/* y", r"g.gram:2: '/\*' is not closed"),
        ("public <a> = x; <a> = y;", "<a> is defined already"),
        ("<a> = x;", "no public rule"),
        ("", "no public rule"),
        ("public <a> = x <VOID> | <NULL>;", "no sentence with a word"),
        ("public <a> = x <a>;", "no sentence with a word"),
        ("$digit = one | two;", "expected a JSGF rule"),
        pytest.param(f"public <a> = {'(' * 2000}x{')' * 2000};", "nested too deeply", id="deep"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(ValueError, match=message):
        parse(text)


def test_a_grammar_that_explodes_is_refused(monkeypatch):
    monkeypatch.setattr(acceptor, "MAX_ARCS", 1000)
    with pytest.raises(ValueError, match="too large"):
        determinize(parse(f"public <a> = (x | y)* x {'(x | y) ' * 30};"))


def test_words_are_matched_in_any_case_and_each_needs_a_pronunciation():
    graph = compile_graph(PLAIN, {}, parse("public <a> = X y | x Z | <VOID> other;"))
    assert graph_sentences(graph).keys() == {"x y", "x z"}
    with pytest.raises(ValueError, match=r"1 words of the grammar have no pronunciation.*: other"):
        compile_graph(PLAIN, {}, parse("public <a> = x | other;"))
