import random

import pytest

from hmmlab.stages.corpora.texts.corpus_words import look_up_corpus
from hmmlab.stages.corpora.texts.lexicon import grapheme_lexicon, read_lexicon
from hmmlab.stages.corpora.texts.lm_text import read_sentences
from hmmlab.stages.corpora.texts.remarks import settle_parentheses
from hmmlab.stages.corpora.texts.word_lookup import WordLookup
from hmmlab.stages.lm.lexicon_lookup import Pronouncer
from hmmlab.stages.lm.vocabulary import read_vocabulary

ENTRIES = "l' qu' un aujourd'hui arc-en-ciel dog 's well bred ce -ci u.s. in in. i i. a a."
ENTRIES = [*ENTRIES.split(), "tomorrow", "[noise]", "hong kong", "well bred", "ılık", "<in", "a>"]
ENTRIES += ["5", "55", "12"]
LEXICON = {entry: ((f"P{number}",),) for number, entry in enumerate(ENTRIES)}


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("L’arc-en-ciel, qu'aujourd'hui", "l'+arc-en-ciel qu'+aujourd'hui"),
        ("“DOG'S!” ce-ci Well‑bred", "dog+'s ce+-ci well+bred"),
        ("l'autre well-read", "?l'autre ?well-read"),
        ("dog—cat well,un 1,000 -- ...", "dog ?cat well un ?1,000"),
        ("U.S., in. a. i.", "u.s. in a. i"),
        ("to-morrow Hong Kong, hong-kong well bred", "tomorrow hong_kong hong_kong well bred"),
        ("ILIK", "ılık"),
        ("un[door slams]dog [NOISE].", "un #[door_slams] dog [noise]"),
        ("{a dog} <a dog>, (a dog) (( )) 【笑】", "#{a_dog} #<a_dog> #(a_dog) #((_)) #【笑】"),
        ("(well, a dog) (a dog in a well)", "well a dog a dog in a well"),
        ("<in un a> cat", "<in un a> ?cat"),
        ("dog(laughs) (Door slams!) dog(s)", "dog #(laughs) #(Door_slams!) ?dog(s)"),
        ("(s)dog, “dog(s).” dog)", "?(s)dog ?dog(s) dog"),
        ("-5 “–5”, .5 -.5 5. --5 ...5 -dog dog–5", "?-5 ?–5 ?.5 ?-.5 5 5 5 dog dog 5"),
        ("5-55", "5+55"),
        ("1/2 12", "?1/2 12"),
        ('<font color="red">a</font> <I>dog<br>a <b> un&nbsp;dog', "a dog a #<b> un dog"),
        ("<i>a dog</i>", "a dog"),
        ("[a dog", "a dog"),
    ],
)
def test_what_is_found(written, expected):
    found = [
        ("" if t.entries else "#" if t.is_remark else "?") + "+".join(t.words)
        for t in WordLookup(ENTRIES)(written.split())
    ]
    assert " ".join(found) == expected


def random_transcript(rng):
    def word():
        pieces = rng.choices([*ENTRIES, "cat", "7"], k=rng.choice([1, 1, 1, 2]))
        text = rng.choice(["-", "", "'", "—"]).join(pieces)
        text = rng.choice([str, str, str.upper, str.title])(text).replace("'", rng.choice("'’"))
        return rng.choice(["{}"] * 5 + ["{},", "“{}”", "{}.", "{}?", "[{} x]", "({})"]).format(text)

    return tuple(" ".join(word() for _ in range(rng.randint(1, 6))).split())


@pytest.mark.parametrize("lower", [False, True])
def test_training_align_and_lm_find_the_same_pronunciations(tmp_path, lower):
    rng = random.Random(lower)
    transcripts = [random_transcript(rng) for _ in range(400)]

    def phones(words, lexicon):
        return [unit for word in words for unit in (lexicon.get(word) or ["?"])[0]]

    aligned = Pronouncer(LEXICON)(transcripts)
    expected = [phones(words, aligned.lexicon) for words in aligned.transcripts]
    assert 0.1 < sum(units.count("?") for units in expected) / sum(map(len, expected)) < 0.5
    trained = look_up_corpus(transcripts, LEXICON, lower=lower)
    assert [phones(words, trained.lexicon) for words in trained.transcripts] == expected
    (tmp_path / "text").write_text("\n".join(map(" ".join, transcripts)), encoding="utf-8")
    text = read_sentences([tmp_path / "text"], "lines", vocabulary=LEXICON)
    in_lm = {entry.replace(" ", "_"): variants for entry, variants in LEXICON.items()}
    assert [phones(sentence.split(), in_lm) for sentence in text.sentences] == expected


def test_training_joins_remarks_without_a_lexicon_and_leaves_the_rest():
    words = ("One,", "[door", "slams].", "two")
    assert look_up_corpus([words], {}).transcripts == [("One,", "[door_slams]", "two")]
    assert look_up_corpus([words], {}, lower=True).transcripts == [("one", "[door_slams]", "two")]


def test_a_packaged_corpus_is_matched_only_in_case():
    found = look_up_corpus([("DOG'S", "DOG")], LEXICON, case_only=True)
    assert found.transcripts == [("DOG'S", "DOG")] and found.lexicon["DOG"] == LEXICON["dog"]


def test_an_extra_lexicon_replaces_a_word_in_any_case():
    found = Pronouncer(LEXICON, {"DOG": (("X",),)})([["dog", "Dog", "DOG's"]])
    assert [prons[0][0] for prons in found.lexicon.values()] == ["X"] * 3


def test_a_grapheme_lexicon_spells_new_words_in_its_own_letters():
    found = Pronouncer(grapheme_lexicon(["tak", "nie"]))([["Kant,", "zed", "[tak]"]])
    assert found.lexicon["Kant"] == (tuple("kant"),)
    assert (found.unknown, found.remarks) == (["zed"], ["[tak]"])


@pytest.mark.parametrize(
    "line",
    [
        "new york\tn y",
        "new\xa0york\tn y",
        '"new york"\t"n y"',
        "new  york(2)\t0.5\tn y",
        "new york 0.5\tn\ty",
        "new york [NY]\tn y # a b",
    ],
)
def test_a_tab_ends_a_word_with_spaces(tmp_path, line):
    (path := tmp_path / "dict").write_text(f"a 1.0\ta\nb [B]\tb\n{line}\nc k s\t# a b\n", "utf-8")
    expected = {"a": (("a",),), "b": (("b",),), "new york": (("n", "y"),), "c": (("k", "s"),)}
    assert read_lexicon(path) == expected and read_vocabulary(path) == expected.keys()


def test_training_warns_of_a_word_that_became_a_unit():
    notes = look_up_corpus([("a",)], {"a": (("AH",),), "new": (("york", "N", "Y"),)}).notes
    assert "'york' after 'new'" in notes[0]


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("spoken", "a dog, un(s) a laughs 你 好 吗"),
        ("remarks", "a [dog], un(s) a[laughs] 你[好]吗"),
    ],
)
def test_a_setting_decides_on_round_brackets(setting, expected):
    settled = settle_parentheses("a (dog), un(s) a(laughs) 你（好）吗", setting)
    assert settled.split() == expected.split()
