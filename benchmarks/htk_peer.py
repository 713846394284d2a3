"""Times HTK's tools, if they are on PATH."""

import shutil
from dataclasses import replace

from hmmlab.stages.decoding.decode import error_rate
from hmmlab.stages.decoding.recognizer import Recognizer
from hmmlab.stages.htk.export import write_htk_model
from hmmlab.stages.htk.models import read_htk_model
from hmmlab.stages.initialization.flat_start import flat_start

from .timing import Timing, best_time, call

TRAINING_BEAM = ("-t", 250, 150, 1000)
DECODING_BEAM = ("-t", 250)


def installed():
    """Tell whether HTK's tools are on PATH."""
    return all(shutil.which(tool) for tool in ("HCopy", "HCompV", "HERest", "HHEd", "HVite"))


class Htk:
    """A task in HTK's formats, and the timings of HTK's tools on it."""

    def __init__(self, task):
        self.task, self.folder = task, task.folder / "htk"
        for name, model in (("trained", task.model), ("flat", self._flat_model())):
            write_htk_model(Recognizer(model, task.grammar), self.folder / name)
        (self.folder / "mfc").mkdir()
        ids = [utterance.id for utterance in task.features.utterances]
        self._write("copy.scp", [f"../wav/{id}.wav mfc/{id}.mfc" for id in ids])
        for split in ("train", "test"):
            self._write(f"{split}.scp", [f"mfc/{id}.mfc" for id in task.ids(split)])
        labels = ["#!MLF!#"]
        for id, units in task.aligned_units().items():
            labels += [f'"mfc/{id}.lab"', *(f'"{unit}"' for unit in units), "."]
        self._write("units.mlf", labels)

    def _flat_model(self):
        return flat_start(self.task.features, silence_states=3 * self.task.grammar.loop)

    def _write(self, name, lines):
        (self.folder / name).write_text("\n".join(lines) + "\n")

    def _call(self, *command):
        return call(*command, folder=self.folder)

    def _extract_features(self):
        self._call("HCopy", "-C", "trained/features.conf", "-S", "copy.scp")

    def _herest(self, source, target):
        (self.folder / target).mkdir(exist_ok=True)
        model = ("-H", f"{source}/model.mmf", "-M", target, "trained/units")
        self._call("HERest", *TRAINING_BEAM, "-I", "units.mlf", "-S", "train.scp", *model)

    def _decode(self, source):
        search = ("-w", "trained/network.slf", "trained/dict", "trained/units")
        files = ("-H", f"{source}/model.mmf", "-S", "test.scp", "-i", "decoded.mlf", "-o", "ST")
        self._call("HVite", *DECODING_BEAM, *files, *search)

    def _decoding_wer(self):
        decoded = {}
        for line in (self.folder / "decoded.mlf").read_text().splitlines()[1:]:
            if line.startswith('"mfc/'):
                words = decoded[line.removeprefix('"mfc/').removesuffix('.rec"')] = []
            elif line != ".":
                words.append(line.strip('"'))
        hypotheses = [decoded.get(id, []) for id in self.task.ids("test")]
        return error_rate(self.task.features, hypotheses, "test")

    def features(self):
        """Time HCopy on the whole corpus."""
        return Timing("HCopy", best_time(self._extract_features)[0])

    def training_pass(self):
        """Time one pass of HERest from the task's model."""
        seconds, _ = best_time(lambda: self._herest("trained", "updated"))
        updated = read_htk_model(self.folder / "updated/model.mmf", self.folder / "trained/dict")
        return Timing("HERest", seconds, self.task.test_wer(replace(updated, front_end=None)))

    def decoding(self):
        """Time HVite on the test set."""
        seconds, _ = best_time(lambda: self._decode("trained"))
        return Timing("HVite", seconds, self._decoding_wer())

    def recipe(self):
        """Time features, four passes at each of 1, 2, 4 and 8 Gaussians, and decoding."""

        def run():
            self._extract_features()
            self._herest("flat", "current")
            for number in range(1, 16):
                if number % 4 == 0:
                    self._write("split.hed", [f"MU {2 ** (number // 4)} {{*.state[2-9].mix}}"])
                    self._call("HHEd", "-H", "current/model.mmf", "split.hed", "trained/units")
                self._herest("current", "current")
            self._decode("current")

        return Timing("HTK", best_time(run, 1)[0], self._decoding_wer())
