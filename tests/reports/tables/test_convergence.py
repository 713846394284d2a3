import pandas as pd

from hmmlab.reports.tables.convergence import epochs_required, seed_tests
from hmmlab.stages.significance.errors import error_table


def run(wrong, **labels):
    """Forty one-word utterances, the first `wrong` of them misrecognised."""
    hypotheses = [["b"]] * wrong + [["a"]] * (40 - wrong)
    return error_table([f"u{i:02}" for i in range(40)], [["a"]] * 40, hypotheses).assign(**labels)


def test_epochs_are_counted_to_the_best_of_any_start():
    # The sign test needs six errors more than the best for p < 0.05.
    curves = {"fast": [20, 7, 2], "slow": [30, 20, 8]}
    data = pd.concat(
        run(wrong, start=start, epoch=epoch)
        for start, curve in curves.items()
        for epoch, wrong in enumerate(curve, start=1)
    )
    table = epochs_required(data, "start", {"fast": "Fast"}, {"fast": [6, 5], "slow": [">10", 9]})
    assert table.to_numpy().tolist() == [
        ["Fast", "2", "6", "2", "5", "5.0"],
        ["slow", ">3", ">10", ">3", "9", "20.0"],
    ]


def test_one_bad_start_differs_from_each_other():
    data = pd.concat(run(wrong, draw=draw) for draw, wrong in enumerate([3, 4, 15]))
    table = seed_tests(data, "draw")
    assert table["Others that it differs from"].tolist() == [1, 1, 2]
    assert table["Differs from the mean"].iloc[2] == "yes"
