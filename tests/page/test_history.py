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
