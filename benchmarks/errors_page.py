"""Times errors.html in Chromium, and its writing: `python -m benchmarks.errors_page`."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from hmmlab.reports.pages.errors import write_errors_page
from hmmlab.reports.results.items import Item, Results
from hmmlab.reports.results.selection import Outputs
from hmmlab.stages.significance.errors import error_table
from tests.browser import Browser, chromium

SHAPES = {  # utterances, words in each, vocabulary, systems, conditions
    "50,000 sentences, 2 systems": (50_000, 20, 20_000, 2, 1),
    "200 digit strings, 16 systems, 41 conditions": (200, 4, 11, 16, 41),
}
ACTIONS = {
    "Sort by id": "document.querySelector('#utterances thead tr:last-child button').click()",
    "Search": "change({search: 'w3'})",
    "Choose a speaker": "change({search: null, 'where.speaker': 's1'})",
}


def made_up_results(count: int, length: int, words: int, systems: int, conditions: int) -> Results:
    """Draw words by Zipf's law, and get about 20% of them wrong in each decoding."""
    random, vocabulary = np.random.default_rng(0), np.array([f"w{n}" for n in range(words)], object)
    shares = (weights := 1 / np.arange(1, words + 1)) / weights.sum()
    spoken, items = random.choice(vocabulary, (count, length), p=shares), []
    for system, condition in np.ndindex(systems, conditions):
        draws, others = (
            random.random(spoken.shape),
            random.choice(vocabulary, spoken.shape, p=shares),
        )
        recognised = map(np.compress, draws > 0.03, np.where(draws < 0.2, others, spoken))
        table = error_table([f"u{n}" for n in range(count)], spoken, recognised)
        table["speaker"] = pd.Series(np.arange(count) // 50).map("s{}".format)
        labels = {"corpus": "made-up", "system": f"system {system}", "condition": f"c{condition}"}
        items.append(Item(labels, table))
    return Results("benchmark", {"errors": items})


def script_seconds(browser: Browser) -> float:
    """Return the CPU time that the page's main thread has used."""
    metrics = browser.driver.execute_cdp_cmd("Performance.getMetrics", {})["metrics"]
    return next(metric["value"] for metric in metrics if metric["name"] == "ThreadTime")


def main() -> None:
    """Print the CPU seconds of each step, and the page's size."""
    with tempfile.TemporaryDirectory() as scratch, chromium(Path(scratch, "profile")) as browser:
        for name, shape in SHAPES.items():
            results, page = made_up_results(*shape), Path(scratch, "errors.html")
            (outputs := Outputs(results)).source("errors")  # which every report builds anyway
            started = time.process_time()
            write_errors_page(outputs, name, page.parent)
            seconds = time.process_time() - started
            print(f"{name}: {page.stat().st_size / 1e6:.2f} MB, written in {seconds:.2f} s")
            browser.driver.get("about:blank")
            browser.driver.execute_cdp_cmd("Performance.enable", {})
            browser.driver.get(page.as_uri())
            browser.wait("!document.querySelector('main').hidden")
            print(f"  Open: {script_seconds(browser):.2f} s")
            browser.settle()
            print(f"  Open and count the confusions: {script_seconds(browser):.2f} s")
            for action, script in ACTIONS.items():
                before = script_seconds(browser)
                browser.js(script)
                browser.settle()
                print(f"  {action}: {script_seconds(browser) - before:.2f} s")


if __name__ == "__main__":
    main()
