"""The rules that turn labelled beats into episodes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from spikebeat.clinical.episodes import find_pauses
from spikebeat.clinical.spans import NO_SPANS
from spikebeat.result import Thresholds
from spikebeat.result.findings import EPISODE_KINDS

SINUS = "N" * 12


def found(result):
    return [(episode.kind, episode.beat_count) for episode in result[1]]


def early(labels, interval_s):
    return [0.8 if label == "N" else interval_s for label in labels]


@pytest.mark.parametrize(
    ("middle", "interval_s", "expected"),
    [
        ("V", 0.5, []),
        ("VV", 0.5, [("ventricular_couplet", 2)]),
        ("VVV", 0.5, [("ventricular_tachycardia", 3)]),
        ("VVV", 0.6, [("ventricular_run", 3)]),  # exactly 100 a minute
        ("V" * 60, 0.4, [("ventricular_tachycardia", 60)]),
        ("VVFVV", 0.5, [("ventricular_tachycardia", 5)]),
        ("FVF", 0.5, []),
        ("VNV", 0.5, []),
        ("VNVNV", 0.5, [("bigeminy", 5)]),
        ("VNNVNNV", 0.5, [("trigeminy", 7)]),
        ("VNNNVNNNV", 0.5, []),
        ("VNVNVV", 0.5, [("ventricular_couplet", 2)]),
        ("SS", 0.5, []),
        ("SSS", 0.5, [("supraventricular_run", 3)]),
    ],
)
def test_each_pattern_of_ectopic_beats(described, middle, interval_s, expected):
    labels = SINUS + middle + SINUS * 8
    assert found(described(labels, early(labels, interval_s))) == expected


def test_a_run_holds_its_own_beats_and_gives_their_rate(described):
    labels = "NNVVVVNN"
    (run,) = described(labels, early(labels, 0.4), tachycardia_bpm=200)[1]
    assert 1.6 < run.start_s < 2.0
    assert 3.2 < run.end_s < 4.0
    assert run.heart_rate_bpm == 150


@pytest.mark.parametrize(
    ("middle", "thresholds", "expected"),
    [
        ("VVVV", {"ventricular_tachycardia_bpm": 130}, [("ventricular_run", 4)]),
        ("VVVV", {"ventricular_tachycardia_beats": 5}, [("ventricular_run", 4)]),
        ("SS", {"supraventricular_run_beats": 2}, [("supraventricular_run", 2)]),
        ("VNV", {"pattern_cycles": 2}, [("bigeminy", 3)]),
    ],
)
def test_thresholds_move_the_rules(described, middle, thresholds, expected):
    labels = SINUS + middle + SINUS
    assert found(described(labels, early(labels, 0.5), **thresholds)) == expected


def test_no_run_or_pattern_crosses_an_unreadable_span(described):
    assert found(described("NVVVVN", unreadable=[(2.6, 3.0)])) == [("ventricular_couplet", 2)] * 2
    assert found(described("NVNVNVN", unreadable=[(2.6, 3.0)])) == []


def test_a_pause_runs_from_beat_to_beat_and_is_no_bradycardia(described):
    intervals_s = [0.8] * 50 + [20] + [0.8] * 50
    (pause,) = described("N" * 101, intervals_s)[1]
    assert (pause.kind, pause.start_s, pause.end_s) == ("pause", 40, 60)
    assert (pause.beat_count, pause.heart_rate_bpm) == (0, None)
    assert found(described("N" * 101, intervals_s, pause_s=21, rate_episode_s=60)) == []


def test_the_shortest_gap_is_never_a_pause(described):
    assert found(described("N" * 21, [0.8] * 10 + [4] + [0.8] * 10, unreadable=[(9, 9.04)])) == []


def test_a_recording_may_end_in_a_pause(described):
    (pause,) = described(SINUS, tail_s=6)[1]
    assert (pause.kind, pause.end_s - pause.start_s) == ("pause", pytest.approx(6))


@pytest.mark.parametrize(("kind", "interval_s"), [("bradycardia", 1.5), ("tachycardia", 0.4)])
def test_a_rate_must_last(described, kind, interval_s):
    def lasting(duration_s, **thresholds):
        intervals_s = [0.8] * 60 + [interval_s] * round(duration_s / interval_s) + [0.8] * 60
        return described("N" * len(intervals_s), intervals_s, **thresholds)[1]

    (episode,) = lasting(60)
    assert episode.kind == kind
    assert (episode.start_s, episode.end_s) == pytest.approx((48, 108), abs=4)
    assert episode.heart_rate_bpm == pytest.approx(60 / interval_s, rel=0.05)
    assert lasting(6) == []
    assert lasting(60, rate_episode_s=90) == []
    assert lasting(60, bradycardia_bpm=35, tachycardia_bpm=160) == []
    strip = described("N" * int(9.5 / interval_s), interval_s)
    assert [episode.kind for episode in strip[1]] == [kind]


def test_atrial_fibrillation_must_last_and_hides_supraventricular_runs(described):
    labels = "N" * 50 + "SSSS" + "N" * 50
    rhythms = {"atrial_fibrillation": [(30.1, 50.1)]}
    assert found(described(labels, rhythms=rhythms)) == [("atrial_fibrillation", 25)]
    short = described(labels, rhythms=rhythms, atrial_fibrillation_s=30)
    assert found(short) == [("supraventricular_run", 4)]


def test_tachycardia_seen_in_the_signal_joins_the_runs_within_it(described):
    intervals_s = [0.8] * 60 + [0.4] * 10 + [0.8] * 60
    rhythms = {"ventricular_tachycardia": [(48.2, 52.1)]}
    result = described("N" * 60 + "VVNNVVVNVV" + "N" * 60, intervals_s, rhythms=rhythms)
    assert found(result) == [("ventricular_tachycardia", 10)]


def test_complexes_missed_in_a_tachycardia_are_no_pause_and_no_slow_rate(described):
    intervals_s = [0.8] * 60 + [0.3] * 20 + [6] + [0.3] * 20 + [0.8] * 60
    rhythms = {"ventricular_tachycardia": [(48.2, 66.1)]}
    summary, episodes = described("N" * 60 + "V" * 41 + "N" * 60, intervals_s, rhythms=rhythms)
    assert [episode.kind for episode in episodes] == ["ventricular_tachycardia"]
    assert summary.heart_rate_bpm.min == 75


def test_fibrillation_is_no_pause_but_the_standstill_after_it_is(described):
    rhythms = {"ventricular_fibrillation": [(10, 30)]}
    fibrillation, pause = described(SINUS, tail_s=30.4, rhythms=rhythms)[1]
    assert fibrillation.kind == "ventricular_fibrillation"
    assert (pause.kind, pause.start_s, pause.end_s) == ("pause", 30, 40)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.tuples(st.sampled_from("NNVVSFQ"), st.sampled_from([0.3, 0.5, 0.9, 1.6, 4.0]))),
    st.lists(st.integers(0, 30), unique=True, max_size=4),
)
def test_any_beats_give_a_consistent_reading(described, beats, breaks):
    labels, intervals_s = "".join(label for label, _ in beats), [each for _, each in beats]
    times_s = np.cumsum(intervals_s)
    unreadable = [(times_s[i] + 0.1, times_s[i] + 0.2) for i in sorted(breaks) if i < len(beats)]
    summary, episodes = described(labels, intervals_s, unreadable=unreadable)
    order = [([*EPISODE_KINDS].index(e.kind), round(e.start_s - e.end_s, 3)) for e in episodes]
    assert order == sorted(order)
    assert all(0 <= e.start_s < e.end_s <= sum(intervals_s) + 0.501 for e in episodes)
    assert sum(total.count for total in summary.episode_totals.values()) == len(episodes)
    assert summary == type(summary).model_validate_json(summary.model_dump_json())


@pytest.mark.parametrize(
    "values",
    [{"bradycardia_bpm": 100}, {"pause_s": 0}, {"pause_s": float("nan")}, {"pause": 3}],
)
def test_absurd_thresholds_are_refused(values):
    with pytest.raises(ValidationError, match=next(iter(values))):
        Thresholds(**values)


def test_alternating_beats_are_bigeminy_whatever_the_signal_looked_like(described):
    labels = SINUS + "VN" * 10 + SINUS
    intervals_s = [0.8] * 12 + [0.45, 0.9] * 10 + [0.8] * 12
    seen = {"ventricular_tachycardia": [[9.8, 23]]}
    assert found(described(labels, intervals_s, rhythms=seen)) == [("bigeminy", 19)]


@pytest.mark.parametrize(("beats", "is_rhythm"), [(5, False), (20, True)])
def test_a_long_slow_ventricular_run_is_an_idioventricular_rhythm(described, beats, is_rhythm):
    rhythm = [("idioventricular_rhythm", beats)] * is_rhythm
    labels = SINUS + "V" * beats + SINUS * 8
    assert found(described(labels, 0.9)) == [*rhythm, ("ventricular_run", beats)]


def test_a_paced_rhythm_goes_on_through_a_beat_of_the_hearts_own(described):
    assert found(described(SINUS + "Q" * 20 + "N" + "Q" * 20 + SINUS * 8)) == [("paced_rhythm", 41)]
    assert found(described(SINUS + "QQQ" + SINUS * 8)) == []


def test_fibrillation_and_flutter_reach_the_shortest_length_together(described):
    rhythms = {"atrial_fibrillation": [[10, 20]], "atrial_flutter": [[20, 30], [60, 70]]}
    episodes = described(SINUS * 10, rhythms=rhythms)[1]
    assert [(each.kind, each.start_s, each.end_s) for each in episodes] == [
        ("atrial_fibrillation", 10, 20),
        ("atrial_flutter", 20, 30),
    ]


def test_salvos_are_judged_each_by_its_own_rate(described):
    labels, intervals_s = (
        SINUS + "VVVN" * 5 + SINUS,
        [0.8] * 12 + [0.45, 0.4, 0.4, 1] * 5 + [0.8] * 12,
    )
    for seen_s in ([], [(9.8, 21)]):
        episodes = described(labels, intervals_s, rhythms={"ventricular_tachycardia": seen_s})[1]
        runs = [each for each in episodes if each.kind.startswith("ventricular")]
        assert [(e.kind, e.beat_count, e.heart_rate_bpm) for e in runs] == [
            ("ventricular_tachycardia", 3, 150)
        ] * 5


@pytest.mark.parametrize(
    ("gap_s", "fewest", "expected"),
    [
        (1.2, 3, [("ventricular_tachycardia", 6)] * 2),
        (1.2, 10, [("ventricular_run", 6)] * 2),
        (0.6, 3, [("ventricular_tachycardia", 12)]),  # a review has added a beat there
    ],
)
def test_a_rest_divides_a_run_of_v_beats(described, gap_s, fewest, expected):
    intervals_s = [0.8] * 12 + [0.4] * 6 + [gap_s] + [0.4] * 5 + [0.8] * 12
    read = described(
        SINUS + "V" * 12 + SINUS,
        intervals_s,
        rhythms={"rests": [(11, 14)]},
        ventricular_tachycardia_beats=fewest,
    )
    assert [each for each in found(read) if each[0].startswith("ventricular")] == expected


def test_a_wide_complex_tachycardia_gives_way_only_to_a_ventricular_one(described):
    rhythms = {"wide_complex_tachycardia": [(0, 10)], "atrial_fibrillation": [(0, 10)]}
    assert found(described("N" * 24, 0.4, rhythms=rhythms)) == [("wide_complex_tachycardia", 24)]
    assert found(described("V" * 24, 0.4, rhythms=rhythms))[0] == ("ventricular_tachycardia", 24)


@pytest.mark.parametrize(("unsure_s", "may_be"), [(28, "ventricular_tachycardia"), (12, None)])
def test_fibrillation_that_may_be_tachycardia_says_so(described, unsure_s, may_be):
    rhythms = {
        "ventricular_fibrillation": [(10, 30)],
        "tachycardia_or_fibrillation": [(10, unsure_s)],
    }
    assert described(SINUS, tail_s=20.4, rhythms=rhythms)[1][0].may_be == may_be


def test_rounding_hides_no_pause_between_two_unreadable_spans():
    unreadable_s = np.array([[0, 7.274], [12.867, 18.644]])
    pauses_s = find_pauses(np.array([7.424, 11.588]), 18.644, unreadable_s, NO_SPANS, 3)
    assert pauses_s.tolist() == [[7.424, 11.588]]
