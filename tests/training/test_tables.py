from spikebeat_training.evaluation.tables import table


def test_figures_stand_to_the_right_and_titles_and_text_to_the_left():
    rows = [["100", 12, "by beat", "**-1.5**"], ["101", "-", "F1 93", "none found"]]
    assert table(["Record", "Beats", "Split", "Error"], rows).splitlines()[1:3] == [
        "| --- | --: | --- | --: |",
        "| 100 | 12 | by beat | **-1.5** |",
    ]
