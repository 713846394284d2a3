"""A release's experiment files and keys keep working."""

import re
import shutil
from functools import cache, partial

import pytest
import yaml

from hmmlab.conf.compat import config_keys
from hmmlab.conf.compat.adapters.pipeline import experiment_graph
from hmmlab.conf.compat.table import renamed_parameters
from hmmlab.pipeline import load_sweep, plan, run, sweep
from hmmlab.pipeline.graph.functions import find_stage
from hmmlab.pipeline.jobs.composing.compose import compose
from hmmlab.pipeline.jobs.composing.groups import defaults_list, options_of
from hmmlab.pipeline.jobs.composing.search_path import packaged_folder
from tests.pipeline.conftest import SMALL_CORPUS, TOY
from tests.pipeline.jobs.composing.test_groups import OPTIONS
from tests.released.addresses import address_in
from tests.released.test_yaml_graphs import LATER_OUTPUTS, REDESIGNED, in_yaml
from tests.stages.corpora.trees import write

PAPERS = ["hernando", "kurimo", "potamianos", "chengalvarayan", "windmann"]
COMMANDS = [[f"experiment={name}"] for name in options_of("experiment", [])]
COMMANDS += [["experiment=baseline", option] for option in OPTIONS]


@pytest.mark.parametrize("name", ["baseline", *PAPERS, "combined", "triphone", "at_scale"])
def test_a_copy_of_an_experiment_plans(release, lab, capsys, name):
    if not (release / "conf" / "experiment" / f"{name}.yaml").exists():
        return  # it came with a later release
    (lab.folder / "experiment").mkdir()
    shutil.copy(release / "conf" / "experiment" / f"{name}.yaml", lab.folder / "experiment")
    stages = plan(
        f"experiment={name}", *SMALL_CORPUS * (name != "potamianos"), config_dir=lab.folder
    )
    assert stages["stage"].str.contains("^dev/|split=dev").any()
    printed = capsys.readouterr().err
    assert "nothing reads" not in printed and "takes the place of hmmlab's" in printed


def test_a_copy_of_all_the_configuration_gives_todays_baseline(release, lab):
    given = [
        "experiment=baseline",
        *SMALL_CORPUS,
        "model.mixtures=1",
        "tracking=false",
        "workers=1",
    ]
    old, new = run(*given, config_dir=release / "conf"), run(*given)
    assert old.config["graph"]["centred"]["stage"] == "features.normalization.subtract_mean"
    assert old.results.equals(new.results)
    # Only the node that the first release lacked, and what depends on it, is computed.
    rerun = {name.partition("[")[0] for name in new.stages.query("status != 'cached'")["stage"]}
    later = {"decoding_grammar", "tuned", "decoded", "dev/decoded", "recognizer"}
    assert rerun == (set() if "searched" in old.config["graph"] else later)


def test_a_setting_may_still_be_named_like_one_of_the_groups(lab, capsys):
    shutil.copytree(TOY, "own")
    (lab.folder / "own" / "experiment" / "mine.yaml").write_text(
        "# @package _global_\ndefaults: [toy, _self_]\nfeatures: 4\ntrainer: fast\n"
        "model: {mixtures: '${features}'}\n"
    )
    given = ["-cd", "own", "experiment=mine"]
    assert lab.run(*given, "features=5", "trainer=viterbi", "+init=3", "report=null") == 0
    config = yaml.safe_load((lab.output / "config.yaml").read_text())
    assert [config[key] for key in ("trainer", "init", "report")] == ["viterbi", 3, None]
    assert (
        lab.error_rates()["large"] == 20 and "features=5" in (lab.output / "report.md").read_text()
    )
    assert lab.run(*given, "features=4,8", "--multirun") == 0
    assert lab.error_rates(lab.output / "1")["large"] == 12.5
    assert (lab.output / "sweep.csv").read_text().startswith("job,features,")


@pytest.mark.parametrize(
    ("defaults", "more", "stage"),
    [
        ("baseline, {/features: own}, {/init: own}, {/report: own}", [], "mfcc.mfcc"),
        ("baseline", ["+features=own", "+init=own", "+report=own"], "mfcc.mfcc"),
        ("baseline, hernando, {/init: own}, {/report: own}", [], "lpc.lpc_cepstra"),
    ],
)
def test_a_user_may_still_have_groups_of_those_names(lab, defaults, more, stage):
    files = {f"{group}/own.yaml": "title: Own" for group in ("features", "init", "report")}
    write(
        lab.folder,
        files | {"experiment/mine.yaml": f"# @package _global_\ndefaults: [{defaults}, _self_]"},
    )
    settings = compose(["experiment=mine", *more], lab.folder)
    config = settings.config
    assert config["init"]["title"] == config["report"]["title"] == "Own"
    assert config["graph"]["cepstra"]["stage"] == f"features.{stage}" and config["graph"]["trained"]
    assert not [one for one in settings.overrides if one.startswith("~")]


def comparable(settings):
    """What each output is computed from, whatever its nodes and axes are called."""
    graph, digests, stages = experiment_graph(settings), {}, {}
    address = partial(address_in, digests)
    for instance in graph.instances:
        if instance.stage == "copy.copy":  # which only names a value
            digests[instance] = address(instance.inputs["x"])
            continue
        if instance.stage not in stages:
            stages[instance.stage] = find_stage(instance.stage, "hmmlab.stages")
        stage = stages[instance.stage]
        inputs = {k: address(v) for k, v in stage.with_current_names(instance.inputs).items()}
        params = stage.bind(stage.with_current_names(instance.params), inputs)
        digests[instance] = hash(repr((stage.dotted, params, sorted(inputs.items())))), ()

    def described(name, item):
        """A saved model is known by its system alone."""
        labels = [item.labels["system"]] if name == "models" else item.labels.values()
        return repr((sorted(map(str, labels)), address(item.link)))

    # Only the order of the errors shows, as that of the rows of results.csv.
    return {
        name: (list if name == "errors" else sorted)(described(name, item) for item in items)
        for name, items in graph.outputs.items()
        if name not in LATER_OUTPUTS
    }


def inputs_of(settings, node):
    return next(i.inputs for i in experiment_graph(settings).instances if i.node == node)


def content(name, file):
    """A file's values by their dotted keys, without the defaults list."""
    text = file.read_text("utf-8")
    values = config_keys.entries(config_keys.parse_yaml(text), config_keys.package_of(name, text))
    return {key: value for key, value in values if "defaults." not in key}


def packaged_files(folder):
    files = sorted(folder.glob("*/**/*.yaml"))
    return {file.relative_to(folder).with_suffix("").as_posix(): file for file in files}


@cache
def served(name, renames):
    """The dotted keys of a packaged file, as Hydra gets it."""
    text = config_keys.released_file(name).read_text("utf-8")
    package = config_keys.package_of(name, text)
    value = config_keys._former_value(renames, name, package, config_keys.parse_yaml(text))
    return {key for key, _ in config_keys.entries(value, package)}


def former_names_used(graph):
    for dotted, *given in {(i.stage, *i.params, *i.inputs) for i in graph.instances}:
        stage = find_stage(dotted, "hmmlab.stages")
        if stage.dotted not in (dotted, f"hmmlab.stages.{dotted}"):
            yield dotted
        yield from set(given) & set(renamed_parameters(stage.function))


@pytest.mark.parametrize("command", COMMANDS, ids=" ".join)
def test_an_experiment_has_todays_names_and_computes_the_same_under_former_ones(
    command, monkeypatch
):
    today = compose(command)
    assert not list(former_names_used(experiment_graph(today)))
    renames = [rename for rename in config_keys.RENAMES if rename.new != config_keys.ADDED]
    monkeypatch.setattr(config_keys, "renames_in_use", lambda *_: renames)
    former = compose(command)
    is_later = command[0] in ("experiment=aligner", "experiment=model_size")  # without former names
    assert (former.config == today.config) == is_later
    if command[0].partition("=")[2] in REDESIGNED:  # former names come with the release's design
        monkeypatch.undo()
        today = in_yaml(monkeypatch, command)
    assert comparable(former) == comparable(today)


def test_todays_names_mean_nothing_else_in_the_released_files(release):
    """So a line of the table can be undone by itself, and released files never look new."""
    new = {rename.new for rename in config_keys.RENAMES if not rename.file}
    for name, file in packaged_files(release / "conf").items():
        assert not new & config_keys.words_of(content(name, file).items()), name


def test_every_released_key_is_served_to_whoever_names_it(release):
    files, lost = packaged_files(release / "conf"), set()
    today = packaged_files(packaged_folder()) | packaged_files(config_keys.YAML_GRAPHS)
    for name in (name for name in files if not name.startswith("report/")):
        # The fragments and options into which the first release's experiments have been split.
        command = ["=".join(name.split("/"))] * (name.count("/") == 1)
        loaded = {config_keys.FORMER_FILES.get(name, name)}
        loaded |= {d.name for d in defaults_list(command, None, released=True)} & today.keys()
        keys = {}
        for key in content(name, files[name]):
            key = re.sub(r"\.\d+\b.*", "", key)  # a list is overridden whole
            renames = tuple(config_keys.renames_in_use({}, [(key, "")], lambda stage: ()))
            keys.setdefault(renames, set()).add(key)
        for renames, wanted in keys.items():
            have = "\n".join(f"{key}." for file in loaded for key in served(file, renames))
            lost |= {f"{name}: {key}" for key in wanted if f"\n{key}." not in f"\n{have}"}
    assert not {key for key in lost if ": report" not in key}


@pytest.mark.parametrize(
    ("former", "today"),
    [
        ("graph.centred.params.per=speaker", "graph.cmn.params.per=speaker"),
        ("++graph.centred.params={per:speaker}", "graph.cmn.params.per=speaker"),
        ("~graph.centred.params.per", "~graph.cmn.params.per"),
        ("graph.final.inputs.features=centred", "graph.final.inputs.features=cmn"),
        ("refine=mce refine.rivals=5", "refine=mce refine.competitors=5"),
        ("refine=mce refine={rivals:5}", "refine=mce refine.competitors=5"),
        ("refine=mce refine.rivals=4 refine.competitors=5", "refine=mce refine.competitors=5"),
        (
            "refine=mce graph.refined.inputs.grammar=searched",
            "refine=mce graph.refined.inputs.denominator=decoding_grammar",
        ),
        ("experiment=triphone search.most_active=9", "experiment=triphone search.max_active=9"),
        (
            "experiment=triphone seed=${lm.most_words} graph.mmi.inputs.rivals=network[rung=sat]",
            "experiment=triphone seed=30000 graph.mmi.inputs.denominator=hclg[rung=sat]",
        ),
    ],
)
def test_an_override_by_a_former_name_has_its_effect(former, today):
    former, today = (["experiment=baseline"] * ("experiment" not in text) + text.split()
                     for text in (former, today))  # fmt: skip
    assert comparable(compose(former)) == comparable(compose(today))
    choices = [text for text in today if re.match(r"(experiment|refine)=", text)]
    assert comparable(compose(today)) != comparable(compose(choices))


def mine(lab, defaults, text=""):
    header = f"# @package _global_\ndefaults: [{defaults}, _self_]\n"
    write(lab.folder, {"experiment/mine.yaml": header + text})
    return ["experiment=mine"]


def test_a_file_may_build_on_former_names_and_be_overridden_by_todays(lab):
    given = mine(lab, "baseline", "graph: {centred: {params: {per: speaker}}}")
    given += ["refine=filters", "+graph.cmn.keep=false"]
    today = ["experiment=baseline", "refine=filters", "graph.cmn.params.per=speaker"]
    settings = compose(given, lab.folder)
    assert comparable(settings) == comparable(compose(today))
    assert settings.config["graph"]["centred"]["keep"] is False
    path = f"hydra.searchpath=[file://{lab.folder}]"
    assert compose([*given, path]).config["graph"] == settings.config["graph"]


def test_a_file_that_is_not_loaded_does_not_bring_former_names_back(lab):
    mine(lab, "baseline", "graph: {centred: {params: {per: speaker}}}")
    assert "cmn" in compose(["experiment=baseline"], lab.folder).config["graph"]


@pytest.mark.parametrize(("user", "packaged"), [("network", "hclg"), ("hclg", "network")])
def test_a_users_node_may_have_the_name_that_the_packaged_one_lacks(lab, user, packaged):
    node = {"stage": "copy.copy", "inputs": {"x": packaged}}
    given = mine(lab, "triphone", yaml.safe_dump({"graph": {user: node}}))
    settings = compose([*given, f"+graph.{user}.keep=true"], lab.folder)
    assert settings.config["graph"][user] == node | {"keep": True}
    assert set(inputs_of(settings, user)) == {"x"} and "ngrams" in inputs_of(settings, packaged)


def test_a_users_stage_gets_the_names_that_it_takes(lab):
    write(
        lab.folder, {"my_mmi.py": "def old(rivals, **more): ...\ndef new(denominator, **more): ..."}
    )
    for name, argument in [("old", "rivals"), ("new", "denominator")]:
        settings = compose(["experiment=triphone", f"graph.mmi.stage=my_mmi.{name}"], lab.folder)
        assert argument in inputs_of(settings, "mmi")


def test_a_parameter_that_a_merged_stage_needs_is_not_in_the_way():
    config = compose(["experiment=kurimo", "+graph.late_curve.params.every=2"]).config
    assert config["graph"]["late_curve"]["params"] == {"every": 2}
    given = ["experiment=triphone", "graph.decoded.stage=decoding.lattices.decode_searched"]
    assert comparable(compose(given))


def test_a_renamed_fragment_can_be_included_or_replaced(lab):
    given = mine(lab, "/graph/speech, {/lm: trigram}, /graph/sat_ladder, {/features: mfcc}")
    assert "sat" in compose(given, lab.folder).config["graph"]
    text = config_keys.released_file("graph/sat_recipe").read_text("utf-8")
    write(lab.folder, {"graph/sat_ladder.yaml": text.replace("{beam: 190", "{beam: 7")})
    assert compose(["experiment=triphone"], lab.folder).config["search"]["beam"] == 7


@pytest.mark.parametrize("name", options_of("experiment", []))
def test_a_copy_of_todays_experiment_computes_the_same(lab, name):
    text = (packaged_folder() / "experiment" / f"{name}.yaml").read_text("utf-8")
    write(lab.folder, {"experiment/mine.yaml": text})
    copy = compose(["experiment=mine"], lab.folder)
    assert comparable(copy) == comparable(compose([f"experiment={name}"]))


@pytest.mark.usefixtures("blank_figures")
@pytest.mark.parametrize("launcher", ["basic", "joblib"])
def test_a_sweep_over_a_former_key_keeps_its_column(lab, launcher):
    key = "graph.centred.params.per"
    given = ["experiment=baseline", *SMALL_CORPUS, "model.mixtures=1", "tracking=false"]
    given += ["workers=1", f"{key}=speaker,utterance", f"hydra/launcher={launcher}"]
    if launcher == "basic":
        swept = sweep(*given)
    else:  # joblib's pool would stay in this process, and break those that later tests fork
        process = lab.fork(*given, "-m")
        assert process.wait() == 0, lab.log(process)
        swept = load_sweep(lab.output)
    assert swept.results[key].tolist() == ["speaker", "utterance"]


def test_a_copy_of_an_experiment_has_its_seed_axes(release, lab):
    text = (release / "conf" / "experiment" / "kurimo.yaml").read_text("utf-8")
    write(lab.folder, {"experiment/mine.yaml": text})
    for more, seeds in [([], ["seed", "draw"]), (["repeat_axes.seeds=[seed]"], ["seed"])]:
        config = compose(["experiment=mine", *more], lab.folder).config
        assert config["repeat_axes"] == {"folds": ["fold"], "seeds": seeds}
    assert "repeat_axes" not in compose(["experiment=kurimo"], release / "conf").config


DEFAULT_OPTIONS = {"systems": None, "studies": True, "train_fraction": 1, "debug": False}


@pytest.mark.parametrize(
    ("text", "given", "value"),
    [
        ("train_fraction: 0.5\nseed: ${train_fraction}", [], 0.5),
        ("train_fraction: 0.5\nseed: ${train_fraction}", ["train_fraction=80"], 80),
        ("train_fraction: &part 0.5\nseed: *part", [], 0.5),
        ("seed: ${train_fraction}", ["+train_fraction=0.5"], 0.5),
        ("seed: ${oc.select:train_fraction,0.5}", [], 0.5),
        ("seed: ${oc.select:studies,3}", ["+studies=false"], False),
        ("seed: ${studies.a}", ["+studies.a=4"], 4),
        ("studies: my notes", [], 0),
        ("debug: true\nseed: ${debug}", [], True),
        ("debug: {level: 2}\nseed: ${debug.level}", [], 2),
        ("seed: ${oc.select:debug,3}", ["+debug=true"], True),
        ("systems: [a, b]\nseed: ${systems[1]}", ["systems=[c,d]"], "d"),
        ("systems: {a: 2}\nseed: ${systems.a}", ["systems.a=3"], 3),
    ],
)
def test_a_setting_may_still_be_named_like_a_later_one(lab, text, given, value):
    settings = compose([*mine(lab, "baseline", text), *given], lab.folder)
    assert settings.config["seed"] == value and settings.overrides[1:] == given
    assert settings.options.items() >= DEFAULT_OPTIONS.items()


def test_a_users_file_may_set_the_later_settings(lab):
    given = mine(lab, "triphone", "systems: [sat]\nstudies: false\nname: ${train_fraction}")
    options = compose([*given, "train_fraction=0.5"], lab.folder).options
    assert options.items() >= {"systems": ["sat"], "studies": False, "train_fraction": 0.5}.items()


@pytest.mark.parametrize("name", ["triphone", "at_scale"])
def test_systems_are_selected_beside_the_released_mapping_of_that_name(name):
    given = [f"experiment={name}", "systems.sat.features=cmn", "systems=[sat]"]
    settings = compose(given)
    assert settings.config["systems"]["sat"]["features"] == "cmn"
    assert settings.options["systems"] == ["sat"] and settings.overrides == given
