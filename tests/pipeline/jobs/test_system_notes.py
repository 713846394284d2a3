from hmmlab.pipeline.storage.records import read_record


def test_a_note_names_its_system_unless_all_have_it(lab):
    def notes(size):
        assert lab.run(f"model.mixtures={size}") == 0
        return [n for n in read_record(lab.output / "run.json").notes if "Fitted" in n]

    assert notes(8) == ["small: Fitted 2.", "large: Fitted 8."]
    assert notes(2) == ["Fitted 2."]
