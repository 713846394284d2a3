from contextlib import nullcontext

from matplotlib.text import Text

from hmmlab.reports.figures import drawing


def save(folder):
    paths = [folder / "figure.png", folder / "figure.pdf"]
    with drawing.drawing(paths) as figure:
        left, right = figure.subplots(1, 2, sharex=True)
        left.plot([0, 70], [1e7, 3e7], label="a line")
        left.set(title="Two\nlines", xlabel="x", ylabel="y")
        right.set_yscale("log")
        figure.colorbar(right.scatter([1, 50], [0.1, 90], c=[1, 2]))
        right.text(30, 1, "a text that wraps at the edge of the figure", wrap=True)
        figure.legend(loc="outside lower center")
    return [path.read_bytes() for path in paths]


def test_reused_measurements_give_the_same_files_with_fewer_calls(tmp_path, monkeypatch):
    calls, measure = [], Text._get_layout
    monkeypatch.setattr(Text, "_get_layout", counted := lambda *a: calls.append(1) or measure(*a))
    files, reusing = save(tmp_path), len(calls)
    assert Text._get_layout is counted
    monkeypatch.setattr(drawing, "reusing_measurements", nullcontext)
    assert save(tmp_path) == files
    assert reusing < len(calls) / 3
