"""The usual GMM-HMM recipe: triphones, LDA+MLLT, SAT, MCE and MMI, and decoding with HCLG."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...stages.corpora.named.librispeech import find_text
from ...stages.decoding.cost import system_size
from ...stages.decoding.decode import decode, decode_with_weights
from ...stages.decoding.fmllr import make_fmllr_recognizer
from ...stages.decoding.lattices import generate_lattices
from ...stages.decoding.recognizer import make_recognizer
from ...stages.decoding.selection import select_on_dev
from ...stages.decoding.tuning import tune, tune_on_dev_parts
from ...stages.features.cmvn import cmvn
from ...stages.features.deltas import add_deltas
from ...stages.features.speed_perturb import perturb_speed
from ...stages.features.splice import project
from ...stages.graph.decoding_graph import make_hclg, with_beam
from ...stages.lm.estimate import load_or_estimate_lm
from ...stages.lm.g2p import add_oov_pronunciations
from ...stages.refinement.denominator_lattices import make_denominator_lattices
from ...stages.refinement.gpd import train_gpd
from ...stages.refinement.mmi import train_mmi
from ...stages.training.lda_mllt import train_lda_mllt
from ...stages.training.pron_probs import estimate_pron_silence_probs
from ...stages.training.sat import train_sat
from ...stages.training.triphones import train_triphones
from ...stages.transform.fmllr import apply_fmllr
from ..graph.builder import GraphBuilder, Node


class FeatureSteps(NamedTuple):
    """The cepstra with G2P pronunciations, then speed-perturbed, with CMN, and with deltas."""

    with_g2p: Node
    perturbed: Node
    cmn: Node
    deltas: Node


class AcousticModel(NamedTuple):
    """A trainer's result, with the features that its model scores."""

    trained: Node
    features: Node


class Refinement(NamedTuple):
    """The SAT model's fMLLR features and denominator lattices, and the models trained on them."""

    adapted: Node
    den_lattices: Node
    mce: Node
    mmi: Node


class Lattices(NamedTuple):
    """A first pass's lattices by split, and the features by split that they are rescored with."""

    lattices: Mapping[str, Node]
    features: Mapping[str, Node]

    def tune(self, graph: GraphBuilder, name: str, recognizer: Node) -> Node:
        """Tune a recogniser's LM scale and insertion penalty on the dev lattices."""
        return graph.add(name, tune, model=recognizer, **self._inputs("dev"))

    def decode(self, graph: GraphBuilder, name: str, recognizer: Node, split: str) -> Node:
        """Rescore a split's lattices with a recogniser, and count the errors."""
        return graph.add(name, decode, model=recognizer, split=split, **self._inputs(split))

    def decode_runs(
        self, graph: GraphBuilder, recognizer: Node, runs: int, only: int | None = None
    ) -> Node:
        """Test a recogniser once for each of `runs` parts of the dev speakers, tuned on that part.

        A claim on these errors counts the choice of the LM scale and penalty in its interval.
        """
        inputs = {"model": recognizer, **self._inputs("dev")}
        weights = graph.add("run_weights", tune_on_dev_parts, **inputs, parts=runs, only=only)
        inputs = {"model": recognizer, **self._inputs("test")}
        return graph.add("run_errors", decode_with_weights, **inputs, weights=weights)

    def _inputs(self, split: str) -> dict[str, Node]:
        return {"features": self.features[split], "lattices": self.lattices[split]}


def from_result(trained: Node) -> dict[str, Node]:
    """Return the inputs with which a trainer goes on from an earlier one."""
    return {"model": trained.model, "alignment": trained.alignment}


def seed_of_run(seed: int, run: int) -> int | list[int]:
    """Return a training run's seed. The first run has the experiment's own."""
    return [seed, run] if run else seed


def prepare_features(
    graph: GraphBuilder,
    cepstra: Node,
    speech: Node,
    speeds: Sequence[float] | None,
    g2p_voice: str | None,
) -> FeatureSteps:
    """Add G2P for OOV words, speed perturbation, per-speaker CMN and deltas."""
    with_g2p = graph.add("with_g2p", add_oov_pronunciations, dataset=cepstra, voice=g2p_voice)
    perturbed = graph.add(
        "perturbed", perturb_speed, features=with_g2p, speech=speech, speeds=speeds, below_hours=2
    )
    cmn = graph.add_temporary("cmn", cmvn, features=perturbed, per="speaker")
    deltas = graph.add_temporary("features", add_deltas, features=cmn)
    return FeatureSteps(with_g2p, perturbed, cmn, deltas)


def train_up_to_sat(
    graph: GraphBuilder, monophones: Node, features: FeatureSteps, size: Mapping[str, Any] | None
) -> dict[str, AcousticModel]:
    """Train triphones, LDA+MLLT and SAT, each from the alignment of the one before."""
    triphones = graph.add(
        "triphones", train_triphones, **from_result(monophones), features=features.deltas, size=size
    )
    lda = graph.add(
        "lda", train_lda_mllt, **from_result(triphones), features=features.cmn, size=size
    )
    projected = graph.add_temporary(
        "projected", project, features=features.cmn, projection=lda.projection
    )
    sat = graph.add("sat", train_sat, **from_result(lda), features=projected, size=size)
    return {
        "monophone": AcousticModel(monophones, features.deltas),
        "triphone": AcousticModel(triphones, features.deltas),
        "lda_mllt": AcousticModel(lda, projected),
        "sat": AcousticModel(sat, projected),
    }


def add_denominator(graph: GraphBuilder, sat: AcousticModel, suffix: str = "") -> tuple[Node, Node]:
    """Add a SAT model's fMLLR features of the training set, and its denominator lattices."""
    adapted = graph.add_temporary(
        f"adapted{suffix}", apply_fmllr, features=sat.features, transforms=sat.trained.transforms
    )
    inputs = from_result(sat.trained) | {"features": adapted}
    return adapted, graph.add(f"den_lattices{suffix}", make_denominator_lattices, **inputs)


def train_mce_and_mmi(
    graph: GraphBuilder, sat: AcousticModel, mce: Mapping[str, Any]
) -> Refinement:
    """Train the SAT model by MCE, with the settings `mce`, and by boosted MMI."""
    adapted, lattices = add_denominator(graph, sat)
    inputs = {"model": sat.trained.model, "features": adapted, "denominator": lattices}
    by_mce = graph.add("mce", train_gpd, **inputs, rate_scale=lattices.mean_frames, **mce)
    return Refinement(adapted, lattices, by_mce, graph.add("mmi", train_mmi, **inputs))


class Language(NamedTuple):
    """What every acoustic model's HCLG is built from, and the beams of its search."""

    features: FeatureSteps
    ngrams: Node
    search: Mapping[str, Any]

    def add_hclg(self, graph: GraphBuilder, trained: Node) -> Node:
        """Add a model's pronunciation and silence probabilities, and its HCLG."""
        inputs = from_result(trained) | {"features": self.features.perturbed}
        silprobs = graph.add("pron_silprobs", estimate_pron_silence_probs, **inputs)
        inputs = {"features": self.features.with_g2p, "ngrams": self.ngrams, "silprobs": silprobs}
        hclg = graph.add("hclg", make_hclg, model=trained.model, **inputs)
        return graph.add("hclg_with_beam", with_beam, grammar=hclg, **self.search)


def prepare_language(
    graph: GraphBuilder,
    corpus: Node,
    features: FeatureSteps,
    lm: Mapping[str, Any],
    search: Mapping[str, Any],
    data_root: Path,
    download: bool,
) -> Language:
    """Add the n-gram LM: from an ARPA file, or from the transcripts and the corpus's LM text."""
    unless = [lm.get("text"), lm.get("path")]
    text = graph.add_source(
        "corpus_text", find_text, corpus=corpus, root=data_root, download=download, unless=unless
    )
    ngrams = graph.add(
        "ngrams", load_or_estimate_lm, features=features.with_g2p, corpus_text=text, **lm
    )
    return Language(features, ngrams, search)


def add_lattices(
    graph: GraphBuilder, recognizer: Node, features: Node, keep: bool = True
) -> Lattices:
    """Decode dev and test to lattices. Without `keep`, they leave the store once they are used."""
    lattices = {}
    for split in ("dev", "test"):
        each = graph.labelled(split=split)
        inputs = {"recognizer": recognizer, "features": features, "split": split}
        add = each.add if keep else each.add_temporary
        lattices[split] = add("first_pass_lattices", generate_lattices, **inputs)
    return Lattices(lattices, dict.fromkeys(lattices, features))


def decode_each_model(
    graph: GraphBuilder,
    models: dict[str, AcousticModel],
    refined: Refinement,
    language: Language,
    runs: int = 3,
    seed: int = 0,
) -> None:
    """Decode with each acoustic model's own HCLG, and let dev choose the `best` SAT system.

    The systems that are built on the SAT model rescore its lattices, so only these stay in the
    store. Those with MLLR, whose names end in `+means`, are decoded only on dev, as candidates for
    `best`. The output `runs` tests each system `runs` times: see `Lattices.decode_runs`.
    """
    systems: dict[str, tuple[Node, Lattices]] = {}
    for name, (trained, features) in models.items():
        each = graph.labelled(acoustic_model=name)
        hclg = language.add_hclg(each, trained)
        if name == "sat":
            first_pass = each.add(
                "first_pass", make_fmllr_recognizer, trained=trained, grammar=hclg
            )
        else:
            first_pass = each.add("first_pass", make_recognizer, model=trained.model, grammar=hclg)
        systems[name] = first_pass, add_lattices(each, first_pass, features, keep=name == "sat")
        graph.output(
            "sizes", each.add("model_size", system_size, recognizer=first_pass), system=name
        )
        graph.output("history", trained.model.history, system=name)
    graph.output("history", refined.mce.history, system="sat_mce")
    graph.output("history", refined.mmi.history, system="sat_mmi")

    sat, lattices = models["sat"].trained, systems["sat"][1]
    inputs = {"trained": sat, "grammar": graph["hclg_with_beam"].where(acoustic_model="sat")}
    on_sat = {"sat": "none", "sat_mce": "mce", "sat_mmi": "mmi"}
    sat_models = {"none": sat.model, "mce": refined.mce, "mmi": refined.mmi}
    candidates = []
    for mllr in (False, True):
        for name, label in on_sat.items():
            each = graph.labelled(refined=label, with_mllr=mllr)
            rescorer = each.add(
                "rescorer", make_fmllr_recognizer, model=sat_models[label], mllr=mllr, **inputs
            )
            candidates.append(name + "+means" * mllr)
            systems.setdefault(candidates[-1], (rescorer, lattices))

    for name, (recognizer, first_pass_lattices) in systems.items():
        each = graph.labelled(system=name)
        tuned = first_pass_lattices.tune(each, "recognizer", recognizer)
        is_reported = name in models or name in on_sat
        _report(each, "decoded", tuned, first_pass_lattices, name, is_reported)
    best = graph.add(
        "best",
        select_on_dev,
        candidates=graph["recognizer"].gathered("system"),
        dev=graph["decoded"].where(split="dev").gathered("system"),
        among=candidates,
        role="best",
    )
    _report(graph, "best_decoded", best, lattices, "best", on_test=True)

    tested = {name: systems[name] for name in (*models, "sat_mmi")} | {"best": (best, lattices)}
    for name, (recognizer, each_lattices) in tested.items():
        graph.output(
            "runs", each_lattices.decode_runs(graph.labelled(system=name), recognizer, runs)
        )
    for run in range(runs):  # MCE alone is random
        each = graph.labelled(system="sat_mce", seed=run)
        model = each.add("run_mce", refined.mce, seed=seed_of_run(seed, run))
        rescorer = each.add("run_rescorer", make_fmllr_recognizer, model=model, **inputs)
        graph.output("runs", lattices.decode_runs(each, rescorer, runs, run))


def _report(
    graph: GraphBuilder, name: str, recognizer: Node, lattices: Lattices, system: str, on_test: bool
) -> None:
    dev, test = (
        lattices.decode(graph.labelled(split=split), name, recognizer, split)
        for split in ("dev", "test")
    )
    graph.output("dev_errors", dev, system=system)
    if on_test:
        graph.output("errors", test, system=system)
        graph.output("models", recognizer, system=system)
