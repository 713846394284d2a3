"""systems=[...], studies=false and null nodes: what runs, and what the report then shows."""

from dataclasses import replace

import pytest

from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.graph.plan import ancestors
from hmmlab.pipeline.jobs.composing.compose import compose
from hmmlab.pipeline.jobs.planning import expand_experiment
from tests.pipeline.conftest import TOY_RATES, read_rows

THREE = [
    "+graph.fitted.for_each.system.middle={size:4}",
    "+report.claims.middle={text:Middle,system:middle,baseline:small}",
]


def report(lab):
    return (lab.output / "report.md").read_text().replace("\\", "")


def claim(lab, name):
    return next(row for row in read_rows(lab.output / "claims.csv") if row["claim"] == name)


def needed(settings, **options):
    graph, _ = expand_experiment(replace(settings, options=settings.options | options))
    return ancestors(item.link.instance for items in graph.outputs.values() for item in items)


def test_only_the_named_systems_run_and_the_report_shows_what_it_can(lab):
    tables = (
        "+report.tables={both:{where:{system:[small,large]},against:small,paper:{small:9,large:8}},"
        "gone:{where:{system:small}},by_value:{from:history,where:{trainer:other},measure:loss}}"
    )
    assert lab.run("systems=[large]", "choose_by.system=small", tables) == 0
    assert set(lab.calls()) == {"numbers", "fit8", "judge8"}
    assert lab.error_rates() == {"large": TOY_RATES["large"]}
    assert [row["paper"] for row in read_rows(lab.output / "tables" / "both.csv")] == ["8"]
    assert "the tables gone, by_value; the claim larger." in report(lab)
    assert "without a place" not in report(lab)
    assert main(["report", str(lab.output), "report.tables.late={where:{system:small}}"]) == 0
    assert "the tables gone, by_value, late; the claim larger" in report(lab)
    assert main(["report", str(lab.output), "report.tables.late={where:{system:smal}}"]) == 1


def test_leaving_a_claim_out_makes_no_other_easier_to_pass(lab):
    given = [*THREE, "+report.family_wise=true", "+report.claims.middle.study=true"]
    judged = []
    for cut in ("systems=[small,large]", "studies=false", "studies=true"):
        assert "fit4" not in lab.calls()
        assert lab.run(*given, "+report.studies.system=middle", cut) == 0
        assert "A family of 2 claims shares" in report(lab)
        judged.append(claim(lab, "larger"))
    assert judged[0] == judged[1] == judged[2]
    assert float(judged[0]["p_holm"]) == pytest.approx(2 * float(judged[0]["p_value"]))


def test_an_output_that_only_side_studies_read_is_not_computed(lab):
    given = [
        "+graph.drawn={stage:toy_stages.picture}",
        "+graph.unread={stage:toy_stages.picture,params:{seed:1}}",
        "+outputs={drawn:[{from:drawn}],unread:[{from:unread}]}",
        "+report.figures.drawn={kind:images,from:drawn,study:true}",
    ]
    assert lab.run(*given, "studies=false") == 0
    assert "unread" in lab.statuses() and "drawn" not in lab.statuses()
    assert "side studies are left out: the figure drawn" in report(lab)
    assert lab.error_rates() == TOY_RATES and claim(lab, "larger")


def test_what_needs_a_null_node_is_left_out_of_the_report(lab):
    given = [
        "+graph.extra=null",
        "+outputs.errors=[{from:judged},{from:extra,labels:{system:extra}}]",
        "+report.claims.extra={text:Extra,system:extra,baseline:small}",
    ]
    assert lab.run(*given) == 0
    assert "they need: the claim extra." in report(lab) and claim(lab, "larger")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("systems=[larg]", "no system 'larg'; did you mean 'large'?"),
        ("systems=[]", "systems is empty"),
        ("train_fraction=25", "at most 1, not 25"),
        ("train_fraction=0.5", "annotated to return Speech or Features"),
        ("report.claims.larger.system=larg", "has system 'larg'; did you mean 'large'?"),
        ("+report.tables.t={against:tiny}", "report.tables.t: no row of output 'errors'"),
        ("+report.claims.t={text:T,kind:trend,over:system,direction:rising}", "three values"),
        ("experiment=baseline +report.tables.t={columns:noize}", "did you mean 'noise'?"),
        ("experiment=baseline outputs.errors=[{from:decoded}]", "has no column 'system'"),
    ],
)
def test_plan_finds_what_would_fail(lab, capsys, given, message):
    assert lab.run(*given.split(), command="plan") == 1
    assert message in capsys.readouterr().err


def test_one_triphone_system_needs_one_graph_and_a_selection_all_its_candidates():
    settings = compose(["experiment=triphone"])

    def labels(node, axis, systems):
        return {i.labels[axis] for i in needed(settings, systems=systems) if i.node == node}

    assert labels("hclg", "acoustic_model", ["sat"]) == labels("decoded", "system", ["sat"])
    assert labels("decoded", "system", ["sat"]) == {"sat"}
    (among,) = (i.params["among"] for i in needed(settings) if i.node == "best")
    assert labels("decoded", "system", ["best"]) >= set(among)


def test_a_selection_goes_with_a_null_node_that_it_names():
    graph, _ = expand_experiment(compose(["experiment=triphone", "graph.mmi=null"]))
    systems = {item.labels["system"] for item in graph.outputs["errors"]}
    assert systems == {"monophone", "triphone", "lda_mllt", "sat", "sat_mce"}


def test_a_table_of_gathered_systems_gathers_only_those_named():
    instances = needed(compose(["experiment=windmann"]), systems=["hmm"])
    gathered = [i.inputs["recognizers"] for i in instances if "recognizers" in i.inputs]
    assert len(gathered) > 8 and {tuple(links) for links in gathered} == {("hmm",)}
    assert not [i.name for i in instances if i.node in ("enhanced", "cmhmm")]
