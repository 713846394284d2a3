"""Made-up results with known error counts."""

from html.parser import HTMLParser

import numpy as np
import pandas as pd
from markdown_it import MarkdownIt

from hmmlab.reports.results.items import Item, Results


def error_item(system, wrong, condition="clean", size=100, **labels):
    """`size` isolated words, of which those at the places `wrong` are misrecognised."""
    places = np.arange(size)
    is_wrong = np.isin(places, list(wrong))
    words = np.array(list("abcde"))
    frame = pd.DataFrame(
        {
            "corpus": "digits",
            "condition": condition,
            "id": [f"s_{place}" for place in places],
            "speaker": "s",
            "reference": words[places % 5],
            "hypothesis": words[(places + is_wrong) % 5],
            "tokens": 1,
            "substitutions": is_wrong.astype(int),
            "deletions": 0,
            "insertions": 0,
        }
    )
    return Item({"task": "main", "system": system, **labels}, frame)


def two_systems(old=range(20), new=range(5), size=100, **outputs):
    errors = [error_item("old", old, size=size), error_item("new", new, size=size)]
    return Results("example", {"errors": errors, **outputs})


def noisy_results():
    """At s dB, `old` errs 40 - s times in babble and 30 - s in a car; `new` half as often."""
    errors = []
    for system, divisor in [("old", 1), ("new", 2)]:
        errors.append(error_item(system, range(4 // divisor)))
        for noise, worst in [("babble", 40), ("car", 30)]:
            for snr in (20, 10, 0):
                wrong = range((worst - snr) // divisor)
                errors.append(error_item(system, wrong, f"{noise}_{snr}dB"))
    return Results("noisy", {"errors": errors})


def numbers_by_seed(**systems):
    """An output with one `value` for each system and seed."""
    return [
        Item({"system": system, "seed": seed}, value)
        for system, values in systems.items()
        for seed, value in enumerate(values)
    ]


def shown_text(page):
    """The text that a reader sees in an HTML or Markdown file, and the tags around it."""
    source = page.read_text(encoding="utf-8")
    if page.suffix == ".md":
        source = MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(source)
    texts, tags, parser = [], set(), HTMLParser()
    parser.handle_data = texts.append
    parser.handle_starttag = lambda tag, _: tags.add(tag)
    parser.feed(source)
    return "".join(texts), tags
