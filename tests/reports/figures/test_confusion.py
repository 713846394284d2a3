import numpy as np

from hmmlab.reports.results.items import Item, Results
from hmmlab.stages.significance.errors import error_table
from tests.reports.figures.test_figures import drawn


def test_with_a_hundred_words_the_text_is_legible_on_a_page_and_every_error_has_a_cell():
    random, words = np.random.default_rng(0), [f"word{n:02}" for n in range(99)] + ["long" * 20]
    spoken = random.choice(words, 3000)
    recognised = np.where(random.random(3000) < 0.05, random.choice(words, 3000), spoken)
    recognised[spoken == words[-1]] = "word07"
    frame = error_table(range(3000), spoken[:, None], recognised[:, None])
    results = Results("run", {"errors": [Item({"system": name}, frame) for name in "ab"]})
    figure, remarks = drawn(results, kind="confusion", panels="system", mark=["word50"])
    axes = figure.axes[0]
    labels = [label.get_text() for label in axes.get_yticklabels()]
    assert labels[0] == "word50" and {"word07", "longlonglo…glong"} < set(labels)
    cells = {text.get_position(): int(text.get_text()) for text in axes.texts}
    others = labels.index("(all others)")
    errors = sum(count for (x, y), count in cells.items() if x != y or x == others)
    assert errors == (spoken != recognised).sum() and "Of 100 tokens" in remarks[1]
    shrunk = 6.5 / figure.get_figwidth()  # to the width of a paper's text
    assert min(text.get_size() for text in axes.texts) * shrunk > 5
