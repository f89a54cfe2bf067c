"""One run, saved in the ways that labs save it."""

import re
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from towtank import InputError, read_run
from towtank.daq.files import read_table

TIME = np.arange(200) / 100
FORCE, SPEED = np.round(3 * np.sin(TIME) - 0.5, 4), np.round(0.4 * TIME, 4)
HEADER = "time [s],force [N],speed [m/s]"


def body(factors=(1, 1, 1), form="{:.6f},{:.8f},{:.8f}"):
    return "".join(
        form.format(*row) + "\n" for row in np.column_stack((TIME, FORCE, SPEED)) * factors
    )


def read(text, encoding="utf-8", **columns):
    Path("run.csv").write_bytes(text.encode(encoding))
    return read_run("run.csv", **columns)


def same(run):
    np.testing.assert_allclose((run.time, run.force, run.speed), (TIME, FORCE, SPEED), atol=1e-6)
    return run


def clock(form):
    return "".join(
        f"{form.format(58 + t)},{f},{v}\n" for t, f, v in zip(TIME, FORCE, SPEED, strict=True)
    )


PLAIN = f"{HEADER}\n{body()}"
VARIANTS = {
    "semicolons and decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": PLAIN.replace(",", "   "),
    "spaces and decimal commas": PLAIN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": HEADER
    + "\n"
    + body(form='"{:.2f}";"{:.4f}";"{:.4f}"').replace(".", ",").replace(";", ","),
    "capitals": PLAIN.upper(),
    "title and empty rows": "Run 12,,\nØrsted tank, 2024\n\n" + PLAIN.replace("\n", "\n\n,,\n"),
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "commented header": "# towed by Åse\n# t Fx velocity\n" + body().replace(",", " "),
    "units row": "t,Drag,Velocity\nms,kN,km/h\n" + body((1e3, 1e-3, 3.6)),
    "units in names": "t_ms,Drag (lbf),Speed/kn\n" + body((1e3, 1 / 4.4482216, 3600 / 1852)),
    "more units": "Time in s,Fx [kgf],v [mm/s]\n" + body((1, 1 / 9.80665, 1e3)),
    "grouped thousands": "t [ms];F [N];v [m/s]\n"
    + body((1e3, 1, 1), "{:,.0f};{:.4f};{:.4f}").translate(str.maketrans(",.", ".,")),
    "clock times": "Time,Force,Speed\n" + clock("11:14:{:06.3f}"),
    "dates": "Timestamp,Force,Speed\n" + clock("2024-01-02T11:14:{:06.3f}"),
    "a column of remarks": HEADER + ",remark\n" + body().replace("\n", ",ok\n"),
    "accountants' minus": re.sub(r"-([\d.]+)", r"(\1)", PLAIN),
    "unicode minus": PLAIN.replace("-", "−"),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_text_variants_give_the_same_run(name):
    assert same(read(VARIANTS[name])).warnings == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1250"])
def test_encodings(encoding):
    same(read("Czas [s],Opór [N],Prędkość [m/s]\n" + body(), encoding))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows of numbers"),
        (body(), "Give --force COLUMN. Its columns are 1 `1`"),
        ("t,Fx1,Fx2\n" + body(), "`Fx1` and `Fx2` could each be the force"),
        ("t,force [V],v\n" + body(), "`force` is in `V`"),
        ("t,force,v\n" + body((1e3, 1, 1)), "10 s apart"),
        ("t,force,v\n" + body(form="{},nan,{}"), "`force` holds no numbers"),
        (PLAIN.replace(".", ","), "both the separator and the decimal mark"),
        ("t;F;v\n" + body().replace(",", ";").replace(".", ",", 300), "another decimal mark"),
        (PLAIN + "1" * 100_001, "over the limit of 100000 characters"),
        ("1," * 1100, "1101 columns"),
        ("\0\1\2" * 50 + "a", "not text"),
    ],
    ids=lambda value: value[:25].encode("unicode_escape").decode(),
)
def test_what_cannot_be_read_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_options_pick_columns_units_differences_and_rate():
    same(read(body(), time="1", force="2", speed="3"))
    same(read("a,b,c\n" + body((1e3, 1, 1)), time="a[ms]", force="B", speed="c"))
    same(read("n,force,v\n" + body((0, 1, 1)), rate=100))
    text = "t,cell-1,cell-2,v\n" + "".join(
        f"{t},{f + 7},7,{v}\n" for t, f, v in zip(TIME, FORCE, SPEED, strict=True)
    )
    same(read(text, force="cell-1-cell-2"))


def test_speed_comes_from_position():
    run = read("t,F,Position [mm]\n" + "".join(f"{t},1,{200 * t * t}\n" for t in TIME))
    assert run.speed[3:-3] == pytest.approx(SPEED[3:-3])


@pytest.mark.parametrize("line", [2, 3, 4, 100])
@pytest.mark.parametrize(
    "junk", ["0.5,@#!,0.1", "0.5,1.0", "0.5,1,0,2,0.1", "ERROR", "0.5,NaN,0.1"]
)
def test_garbled_line_is_counted_and_skipped(line, junk):
    lines = PLAIN.splitlines()
    (warning,) = same(read("\n".join([*lines[:line], junk, *lines[line:]]))).warnings
    assert "skipped: 1," in warning


def test_garbled_first_row_is_counted_too():
    run = read(PLAIN.replace("0.000000", "#DIV/0!", 1))
    assert (len(run.time), len(run.warnings)) == (199, 1)


@pytest.mark.parametrize(
    "clock",
    [
        np.floor(TIME * 10 + 1e-9) / 10,
        TIME - 0.5 * (TIME >= 1),
        np.where(TIME >= 1, TIME - 1, TIME),
    ],
    ids=["coarse", "steps back", "restarts"],
)
def test_bad_clock_is_repaired_with_a_count(clock):
    rows = "".join(f"{t:.3f},{f},{v}\n" for t, f, v in zip(clock, FORCE, SPEED, strict=True))
    (warning,) = same(read(f"{HEADER}\n{rows}")).warnings
    assert "of 200 rows" in warning


def test_matlab_hdf5_and_excel():
    savemat("run.mat", {"run": {"t": TIME, "drag_kN": FORCE / 1e3, "speed": SPEED}, "hull": "A"})
    same(read_run("run.mat"))
    with h5py.File("run.h5", "w") as file:
        file["tank/time"], file["tank/Fx"], file["tank/velocity"] = TIME, FORCE, SPEED * 1e3
        file["tank/velocity"].attrs["units"] = "mm/s"
    same(read_run("run.h5"))
    book = openpyxl.Workbook()
    book.active.append(["Particulars", 22.5])
    sheet = book.create_sheet("Run")
    for row in [["Run 12"], [], HEADER.split(","), *np.column_stack((TIME, FORCE, SPEED)).tolist()]:
        sheet.append(row)
    book.save("run.xlsx")
    same(read_run("run.xlsx"))


def test_catman_binary_agrees_with_its_csv(data):
    binary, text = (
        read_run(data / "tank" / "drillship" / f"run031.{end}") for end in ("bin", "csv")
    )
    np.testing.assert_allclose(
        (binary.time, binary.force, binary.speed), (text.time, text.force, text.speed), atol=1e-5
    )


def test_catman_precisions_agree_on_the_clock(data):
    for path in (data / "formats" / "catman").glob("*.bin"):
        time = read_table(path).columns[0]
        assert np.diff(time.values) == pytest.approx(1 / time.rate, rel=0.05)


def test_every_format_sample_reads(data):
    paths = [p for end in ("lvm", "tdms", "bin", "asc") for p in data.glob(f"formats/*/*.{end}")]
    assert len(paths) == 12
    for path in paths:
        assert np.isfinite(read_table(path).columns[0].values).all(), path
    netforce = read_table(data / "formats" / "amti" / "Trial1-FxFyFzMxMyMz.asc").columns
    assert (netforce[1].name, netforce[1].values[0]) == ("Fx", -0.491)


@pytest.mark.parametrize("name", ["catman/2byteJob1_2022_04_12_13_32_10.bin", "tdms/raw1.tdms"])
def test_cut_binary_file_is_refused_or_says_so(data, name):
    Path("cut").write_bytes((data / "formats" / name).read_bytes()[:3000])
    with pytest.raises(InputError, match="cut"):
        read_table(Path("cut"))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=200)
@given(
    st.text('01.,;\t -e\n\n"tFv[]:#', max_size=80),
    st.sampled_from(["", "t,F,v\n", "t;F;x\n0;0;0\n"]),
)
def test_any_text_reads_or_is_refused(text, start):
    with suppress(InputError):
        assert (np.diff(read(start + text).time) > 0).all()
