from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from towtank import InputError, load_rig
from towtank.config.loader import preset_names

RIG = """\
# Größe: a comment with an accent
name: tank
model: {mass: 22.5, water: {density: 998.4, viscosity: 1028e-9}}
instruments:
  dynamometer:
    port: /dev/ttyACM0
    protocol: gsv
    rate: 500
    channels: [fx, fy, fz, mx, my, mz]
"""


def load(text, *settings):
    Path("tank.yaml").write_text(text, encoding="utf-8")
    return load_rig("tank.yaml", settings)


@pytest.mark.parametrize("name", preset_names())
def test_presets_load_under_their_own_names(name):
    assert load_rig(name).name == name


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_windows_encodings_give_the_same_rig(encoding):
    Path("saved.yaml").write_bytes(RIG.replace("\n", "\r\n").encode(encoding))
    assert load_rig("saved.yaml") == load(RIG)
    assert load(RIG).model.water.viscosity == 1.028e-6


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rate:", "rat:", r"tank.yaml:8: instruments.dynamometer.rat: unknown key.*`rate`"),
        ("500", "500\n    baud: 115200", r"yaml:8: .*rate: 500 Hz of 28-byte frames needs 140000"),
        ("500", "500,5", "Use a decimal point"),
        ("500", ".nan", "rate"),
        ("500", "true", "a number is needed"),
        ("500", "1e9", "less than or equal to 100000"),
        ("500", "500\n    rate: 50", "yaml:9: `rate` is given twice"),
        ("name: tank", "name: a/#", "name: 'a/#' holds a character"),
        ("fy,", "fx,", "`fx` is there twice"),
        ("    rate", "\trate", "yaml:8: this is not valid YAML"),
        ("name: tank", "extends: tank.yaml", "in a circle"),
        ("name: tank", "extends: fery-model", "Did you mean ferry-model"),
        ("name: tank", "acquisition: {force: fx - bow}", "no instrument gives `bow`"),
    ],
)
def test_mistakes_are_named_with_their_place(old, new, message):
    with pytest.raises(InputError, match=message):
        load(RIG.replace(old, new))


def test_extends_merges_and_null_takes_out():
    rig = load("extends: ferry-model\nvessel: null\ninstruments: {carriage: null}", "model.mass=30")
    assert (rig.vessel, list(rig.instruments)) == (None, ["dynamometer"])
    assert (rig.model.mass, rig.model.length) == (30, 1.047)


def test_paths_are_relative_to_their_file_or_to_the_working_folder():
    Path("lab").mkdir()
    Path("lab/rig.yaml").write_text("governor: {source: python, file: mine.py}")
    assert load_rig("lab/rig.yaml").governor.file == Path("lab/mine.py").absolute()
    assert load_rig("lab/rig.yaml", ["governor.file=b.py"]).governor.file == Path("b.py").absolute()


def test_alias_bomb_and_huge_file_are_refused():
    bomb = "a0: &a0 [1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} {[f'*a{k}'] * 9}\n" for k in range(9))
    with pytest.raises(InputError, match="over 100000 values"):
        load(bomb.replace("'", ""))
    with pytest.raises(InputError, match="over the limit of 1 MB"):
        load("#" * 1_000_001)


def test_password_in_a_url_is_refused_and_not_repeated():
    with pytest.raises(InputError, match="TOWTANK_BROKER_PASSWORD") as caught:
        load_rig(None, ["broker.url=mqtt://me:hunter2@127.0.0.1"])
    assert "hunter2" not in str(caught.value)


@given(
    st.text(":-[]{},&*!|>'\"#\n abc01.", max_size=30),
    st.sampled_from(["model", "instruments.a", "vessel.propeller", "name"]),
)
def test_any_setting_loads_or_raises_an_input_error(text, key):
    try:
        assert load_rig(None, [f"{key}={text}"]).loop.rate == 100
    except InputError as error:
        assert str(error).startswith(("--set", "the default rig"))  # noqa: PT017
