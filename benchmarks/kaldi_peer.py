"""Kaldi's GMM recipe, if its programs are on PATH and KALDI_ROOT holds its scripts."""

import itertools
import os
import re
import shutil
from collections import defaultdict
from pathlib import Path

from hmmlab.stages.lm.arpa import read_arpa

from .timing import MeasurementCache, call

SCRIPTS = "egs/wsj/s5"
LM_SCALES, PENALTIES = (9, 11, 12, 13, 14, 15, 17), (-0.5, 0, 0.5, 1)
# The first pass's beam, the second pass's, and max-active. The first row is Kaldi's default.
BEAMS = ((10, 13, 7000), (9, 11, 4000), (8, 10, 2000), (7, 9, 1000))
# The sizes are those of Kaldi's own recipe for this training set, mini_librispeech.
TRAINING = {
    "features": "steps/make_mfcc.sh --nj 1 train && steps/compute_cmvn_stats.sh train",
    "monophones": "utils/subset_data_dir.sh --shortest train 500 short"
    " && steps/train_mono.sh --boost-silence 1.25 --nj 1 short lang mono"
    " && steps/align_si.sh --boost-silence 1.25 --nj 1 train lang mono mono_ali",
    "triphones": "steps/train_deltas.sh --boost-silence 1.25 2000 10000 train lang mono_ali tri"
    " && steps/align_si.sh --nj 1 train lang tri tri_ali",
    "lda": "steps/train_lda_mllt.sh --splice-opts '--left-context=3 --right-context=3'"
    " 2500 15000 train lang tri_ali lda"
    " && steps/align_si.sh --use-graphs true --nj 1 train lang lda lda_ali",
    "sat": "steps/train_sat.sh 2500 15000 train lang lda_ali sat",
    # Stage 7 of its run.sh: pronunciation and silence probabilities. `graph` compiles them.
    "pronunciations": "steps/get_prons.sh train lang sat"
    " && utils/dict_dir_add_pronprobs.sh --max-normalize true dict sat/pron_counts_nowb.txt"
    " sat/sil_counts_nowb.txt sat/pron_bigram_counts_nowb.txt dict_probs",
}


def installed():
    """Tell whether Kaldi's programs and scripts, and `flac`, can be found."""
    programs = ("gmm-latgen-faster", "fstcompile", "flac")
    scripts = Path(os.environ.get("KALDI_ROOT", os.devnull), SCRIPTS, "steps")
    return scripts.is_dir() and all(map(shutil.which, programs))


class Kaldi:
    """Kaldi's recipe on a corpus and an ARPA LM, run in `folder`. Each step runs only once."""

    def __init__(self, corpus, arpa, folder):
        self.folder, self.cache, self.arpa = folder, MeasurementCache(folder), arpa
        if not (folder / "lang/L.fst").exists():
            self._prepare(corpus, arpa)

    def _write(self, name, lines):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text("".join(f"{line}\n" for line in lines))

    def _shell(self, command):
        return "bash", "-c", f"set -eo pipefail; . ./path.sh; {command}"

    def _call(self, command):
        return call(*self._shell(command), folder=self.folder)

    def _cost(self, name, command):
        return self.cache.cost(name, *self._shell(command))

    def _prepare(self, corpus, arpa):
        # arpa2fst skips the words that the lexicon lacks, and would leave G empty without failing.
        lm_words = read_arpa(arpa).words
        if 2 * sum(word in corpus.lexicon for word in lm_words) < len(lm_words):
            raise ValueError(f"the lexicon lacks most words of {arpa}: are they in upper case?")
        threads = "OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1"
        self._write("path.sh", [f"export LC_ALL=C {threads} PATH=$PWD/utils:$PATH"])
        self._write("conf/mfcc.conf", ["--use-energy=false"])
        for name in ("steps", "utils"):
            (self.folder / name).unlink(missing_ok=True)
            (self.folder / name).symlink_to(Path(os.environ["KALDI_ROOT"], SCRIPTS, name).resolve())
        for split in ("train", "dev", "test"):
            self._write_split(split, [r for r in corpus.recordings if r.utterance.split == split])
        train_text = [r.utterance.words for r in corpus.recordings if r.utterance.split == "train"]
        words = {*lm_words, *itertools.chain(*train_text)}
        self._write_dictionary({w: corpus.lexicon[w] for w in words if w in corpus.lexicon})
        self._call("utils/prepare_lang.sh dict '<UNK>' lang_tmp lang")

    def _write_split(self, split, recordings):
        # Kaldi wants speakers to sort as their utterances do, which the final dash ensures.
        tables = defaultdict(list)
        for recording in sorted(recordings, key=lambda r: r.utterance.id):
            utterance = recording.utterance
            tables["wav.scp"].append(f"{utterance.id} flac -cds '{recording.audio}' |")
            tables["text"].append(" ".join([utterance.id, *utterance.words]))
            tables["utt2spk"].append(f"{utterance.id} {utterance.speaker}-")
        for name, lines in tables.items():
            self._write(f"{split}/{name}", lines)
        self._call(f"utils/utt2spk_to_spk2utt.pl {split}/utt2spk > {split}/spk2utt")

    def _write_dictionary(self, lexicon):
        """A vowel's stress variants share a tree root, and extra questions tell them apart."""
        entries = sorted({" ".join([word, *pron]) for word in lexicon for pron in lexicon[word]})
        phones = sorted({phone for entry in entries for phone in entry.split()[1:]})

        def grouped(key):
            return [" ".join(same) for _, same in itertools.groupby(sorted(phones, key=key), key)]

        self._write("dict/lexicon.txt", ["!SIL SIL", "<UNK> SPN", *entries])
        self._write("dict/silence_phones.txt", ["SIL", "SPN"])
        self._write("dict/optional_silence.txt", ["SIL"])
        self._write("dict/nonsilence_phones.txt", grouped(lambda phone: phone.rstrip("012")))
        stresses = grouped(lambda phone: re.sub(r"\D", "", phone))
        self._write("dict/extra_questions.txt", ["SIL SPN", *stresses])

    def training(self):
        """Train up to SAT and the silence probabilities. Return the cost of each step."""
        return {name: self._cost(name, command) for name, command in TRAINING.items()}

    def size(self, model):
        """Return the numbers of tied states and Gaussians of `tri`, `lda` or `sat`."""
        printed = self._call(f"gmm-info {model}/final.mdl")
        return [int(re.search(rf"of {kind} (\d+)", printed)[1]) for kind in ("pdfs", "gaussians")]

    def graph(self):
        """Build HCLG with pronunciation and silence probabilities. Return `mkgraph.sh`'s cost."""
        self._cost(
            "L and G",
            "utils/prepare_lang.sh dict_probs '<UNK>' lang_probs_tmp lang_probs;"
            f" gzip -cdf '{self.arpa}' | arpa2fst --disambig-symbol=#0"
            " --read-symbol-table=lang_probs/words.txt - lang_probs/G.fst",
        )
        return self._cost("graph", "utils/mkgraph.sh lang_probs sat sat/graph")

    def decoding(self, split, beams=BEAMS[0]):
        """Decode a split with fMLLR. Return the cost of both passes, and the WER.

        The LM scale and the insertion penalty are tuned on dev, which must be decoded first.
        """
        features = f"steps/make_mfcc.sh --nj 1 {split} && steps/compute_cmvn_stats.sh {split}"
        self._cost(f"features of {split}", features)
        first, second, max_active = beams
        cost = self._cost(
            f"decoding {split} at {second}",
            f"steps/decode_fmllr.sh --nj 1 --skip-scoring true --first-beam {first}"
            f" --first-max-active {min(max_active, 2000)} --beam {second}"
            f" --max-active {max_active} sat/graph {split} sat/{split}{second}",
        )
        grid = itertools.product(LM_SCALES, PENALTIES)
        weights = min(grid, key=lambda pair: self._wer("dev", second, *pair))
        return cost, self._wer(split, second, *weights)

    def _wer(self, split, beam, scale, penalty):
        command = (
            f"gzip -cd sat/{split}{beam}/lat.1.gz"
            f" | lattice-scale --inv-acoustic-scale={scale} ark:- ark:-"
            f" | lattice-add-penalty --word-ins-penalty={penalty} ark:- ark:-"
            " | lattice-best-path ark:- ark,t:- | utils/int2sym.pl -f 2- sat/graph/words.txt"
            f" | compute-wer --text --mode=all ark:{split}/text ark:-"
        )

        def measure():
            errors, words = re.search(r"%WER \S+ \[ (\d+) / (\d+)", self._call(command)).groups()
            return 100 * int(errors) / int(words)

        return self.cache.once(f"error of {split} at {beam}, {scale}, {penalty}", measure)
