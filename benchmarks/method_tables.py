"""The generated tables of docs/methods, in the form that `tables.py` describes."""

from .tables import MEASURED, PUBLISHED, csv_value

_CLEAN_SPEECH_CLAIMS = {
    "ml_weights": ("ML stream weights", "Weights of 1"),
    "exponents": ("GPD exponents", "Weights of 1"),
    "filters": ("Filters learned by MCE", "Fixed deltas, with MCE"),
    "filters_beat_lda": ("Filters learned by MCE", "LDA+MLLT, with MCE"),
    "som": ("SOM initialisation", "K-means initialisation"),
    "lvq3": ("Segmental LVQ3", "`sat`"),
    "mce": ("MCE", "`sat`"),
    "mce_beats_mmi": ("MCE", "Boosted MMI"),
    "stack": ("Combination selected on dev", "`sat`"),
}
_SYSTEMS_ON_LDA = {
    "lvq3": "Segmental LVQ3",
    "mce": "MCE",
    "mmi": "Boosted MMI",
    "som": "SOM initialisation",
    "kmeans": "K-means initialisation",
    "stack": "Combination selected on dev",
}


def at_scale_gains():
    """Each method's relative WER reduction on SAT triphones in clean speech, with its interval."""
    claims, columns = PUBLISHED / "claims.csv", ("relative_effect", "relative_low", "relative_high")
    rows = [["Method", "Baseline", "Gain (%)", "Interval from", "to"]]
    for claim, names in _CLEAN_SPEECH_CLAIMS.items():
        rows.append([*names, *(csv_value(claims, f"at_scale {claim}", c) for c in columns)])
    return rows


def at_scale_untuned():
    """Each LDA+MLLT system's test WER with the LM scale and insertion penalty of `sat`."""
    rows = [["System", "Test WER (%)"]]
    for system, name in _SYSTEMS_ON_LDA.items():
        rows.append([name, f"{csv_value(MEASURED, f'{system} sat_weights'):.2f}"])
    return rows


METHOD_TABLES = {"at_scale_gains": at_scale_gains, "at_scale_untuned": at_scale_untuned}
