"""The names of earlier releases. Imports, `stage:` names and stored classes all go through here."""

PROJECT = __name__.partition(".")[0]

# A released module -> the modules that now hold its members, the main one first.
_MODULES = {
    "pipeline.cli.configuration": (
        "pipeline.jobs.composing.settings pipeline.jobs.composing.calls "
        "pipeline.jobs.composing.commands pipeline.jobs.composing.mistakes "
        "pipeline.jobs.composing.search_path"
    ),
    "pipeline.cli.folders": "pipeline.jobs.folders pipeline.jobs.ownership pipeline.cli.printing",
    "pipeline.cli.jobs": "pipeline.jobs.job",
    "pipeline.cli.overrides": "pipeline.jobs.composing.overrides",
    "pipeline.cli.parcels": "pipeline.jobs.parcels",
    "pipeline.cli.planning": "pipeline.jobs.planning",
    "pipeline.cli.running": "pipeline.jobs.running pipeline.jobs.summaries",
    "pipeline.cli.sweeps": "pipeline.jobs.sweeps pipeline.jobs.sweep_results pipeline.cli.run",
    "pipeline.tracking.outbox": "pipeline.tracking.delivery",
    "reports.build": "reports.pages.build",
    "reports.charts": "reports.figures.charts",
    "reports.claims": "reports.claims.verdicts",
    "reports.codebook_figures": "reports.figures.codebooks",
    "reports.comparisons": "reports.claims.comparisons",
    "reports.contents": "reports.pages.contents",
    "reports.convergence": "reports.tables.convergence reports.figures.convergence",
    "reports.feature_table": "reports.tables.features",
    "reports.figures": "reports.figures.drawing",
    "reports.filters": "reports.figures.filters",
    "reports.index": "reports.pages.index",
    "reports.measures": "reports.results.measures",
    "reports.pages": "reports.pages.rendering",
    "reports.pictures": "reports.figures.pictures",
    "reports.pivots": "reports.tables.pivots",
    "reports.publish": "reports.pages.publish",
    "reports.result_files": "reports.results.files",
    "reports.results": "reports.results.items",
    "reports.runs": "reports.pages.runs",
    "reports.scales": "reports.figures.scales",
    "reports.selection": "reports.results.selection",
    "reports.style": "reports.figures.style",
    "reports.tables": "reports.tables.table reports.results.cells",
    "stages.corpora.an4": "stages.corpora.named.an4",
    "stages.corpora.audio": "stages.corpora.media.audio",
    "stages.corpora.catalogue": "stages.corpora.named.catalogue",
    "stages.corpora.containers": "stages.corpora.media.containers",
    "stages.corpora.decoders": "stages.corpora.media.decoders",
    "stages.corpora.demo": "stages.corpora.synthetic.demo",
    "stages.corpora.downloads": "stages.corpora.named.downloads",
    "stages.corpora.drawn_face": "stages.corpora.synthetic.drawn_face",
    "stages.corpora.espeak": "stages.corpora.synthetic.espeak",
    "stages.corpora.fsdd": "stages.corpora.named.fsdd",
    "stages.corpora.grid": "stages.corpora.named.grid",
    "stages.corpora.levels": "stages.corpora.media.levels",
    "stages.corpora.lexicon": "stages.corpora.texts.lexicon",
    "stages.corpora.licensed": "stages.corpora.named.licensed",
    "stages.corpora.matching": "stages.significance.matching",
    "stages.corpora.mixing": "stages.corpora.noise.mixing",
    "stages.corpora.noises": "stages.corpora.noise.noises",
    "stages.corpora.selection": "stages.corpora.media.selection",
    "stages.corpora.speech": "stages.corpora.media.speech",
    "stages.corpora.strings": "stages.corpora.synthetic.strings",
    "stages.corpora.synthesis": "stages.corpora.synthetic.synthesis",
    "stages.corpora.text": "stages.corpora.texts.text",
    "stages.corpora.transcripts": "stages.corpora.texts.transcripts",
    "stages.corpora.video": "stages.corpora.media.video",
    "stages.decoding.cutting": "stages.initialization.cutting",
    "stages.decoding.grammar": "stages.language.grammar",
}

# These were free for an experiment's own settings before they became groups, and still are.
FORMERLY_FREE_KEYS = ("features", "init", "trainer", "refine", "lm", "graph", "report")


def homes_of(module: str) -> tuple[str, ...]:
    """Where the members of a former module are now; nothing for any other name."""
    project, _, name = module.partition(".")
    homes = _MODULES.get(name, "") if project == PROJECT else ""
    return tuple(f"{PROJECT}.{home}" for home in homes.split())
