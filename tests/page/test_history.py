"""What the page's server keeps of a run."""

import numpy as np
import orjson
import pytest
from page.tape import messages_of, rig_of

from towtank import load_rig
from towtank.page.history import History
from towtank.page.series import MAX_POINTS


def test_history_keeps_the_whole_run_in_bounded_memory():
    history = History(load_rig("fast-boat"), [])
    for tick in range(20_000):
        history.receive(
            "health", orjson.dumps({"run": "a", "time": tick, "signals": {"speed": 1}}), False
        )
    history.receive("health", b'{"run": "b", "time": 1e9, "signals": {"speed": 2}}', False)
    history.receive("samples", b'{"run": "a", "time": 3}', False)
    rows = orjson.loads(history.frame({}))["series"]["loop"]["rows"]
    assert (len(rows) <= MAX_POINTS, rows[0], rows[-1]) == (True, [0, 1], [19_999, 1])


@pytest.mark.parametrize("size", [1, 2, 7, 10_000])
def test_rows_match_a_plain_binning_however_the_samples_are_cut_or_repeated(size):
    messages = messages_of("overloaded")
    health = next(message for topic, message in messages if topic == "health")
    blocks = [message for topic, message in messages if topic == "samples"]
    whole = {k: [x for block in blocks for x in block[k]] for k in blocks[0] if k != "run"}
    history = History(rig_of("overloaded"), [])
    history.receive("health", orjson.dumps(health), False)
    for start in range(0, len(whole["time"]), size):
        block = {name: column[start : start + size] for name, column in whole.items()}
        for _ in range(2):
            history.receive("samples", orjson.dumps(block | {"run": health["run"]}), False)

    time, force, raw = (np.array(whole[name]) for name in ("time", "force", "force_raw"))
    bins = np.round(time * 1000) // 50
    inside = [bins == each for each in np.unique(bins)[:-1]]
    wanted = [[time[k][-1], force[k][-1], raw[k].min(), raw[k].max()] for k in inside]
    rows = orjson.loads(history.frame({}))["series"]["tank"]["rows"]
    assert [[row[at] for at in (0, 1, 3, 4)] for row in rows] == wanted


def played(history, messages):
    for topic, message in messages:
        if topic != "operator":
            history.receive(topic, orjson.dumps(message), False)
    return orjson.loads(history.frame({}))


def test_rows_are_sent_only_when_they_change_and_bad_ones_never():
    messages = messages_of("driven")
    lists = [message for topic, message in messages if topic == "programme"]
    health = next(each for each in messages if each[0] == "health")
    history = History(rig_of("driven"), [])
    first = played(history, [("programme", lists[0]), health])["programme"]
    assert first["rows"] == lists[0]["rows"]
    row, seen = first["rows"][0], {"run": lists[0]["run"], "programme": first["version"]}
    bad = [None, [3], [{}], [row | {"row": 2}], [row | {"label": 1}], [row | {"speed": "1"}]]
    played(history, [("programme", lists[0] | {"rows": rows}) for rows in (*bad, first["rows"])])
    assert "programme" not in orjson.loads(history.frame(seen))
    played(history, [("programme", lists[-1])])
    assert orjson.loads(history.frame(seen))["programme"]["rows"] == lists[-1]["rows"]


@pytest.mark.parametrize("astern_row", [False, True])
def test_no_return_trip_is_ever_listed_even_where_rows_go_both_ways(astern_row):
    history, listed = History(rig_of("driven"), []), set()
    for topic, message in messages_of("driven"):
        if topic == "programme" and astern_row:
            message["rows"][2]["speed"] = -0.75
        if topic not in ("samples", "operator"):
            history.receive(topic, orjson.dumps(message), False)
        if topic == "tow":
            frame = orjson.loads(
                history.frame({"run": message["run"], "loop": 1e9, "estimates": 1e9})
            )
            listed |= {tow["number"] for tow in (*frame["tows"], frame["tow"])}
    assert listed == {1, 3, 5, 7}


def test_return_by_hand_is_left_out_only_under_a_programme():
    history = History(rig_of("day"), [])
    frame = played(history, messages_of("day"))
    assert [tow["number"] for tow in frame["tows"]] == [1, 2, 3, 4]
    rows = next(message for topic, message in messages_of("by_hand") if topic == "programme")
    frame = played(history, [("programme", rows | {"run": frame["run"]})])
    assert [tow["number"] for tow in frame["tows"]] == [1, 3]
