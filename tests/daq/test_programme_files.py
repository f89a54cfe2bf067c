"""A programme is read as it was meant, or refused with its line and the cause."""

import csv
import datetime
import io
import random
from pathlib import Path

import openpyxl
import pytest

from towtank.common.errors import InputError
from towtank.config.carriage import MAX_ROWS, Row
from towtank.daq.programme import read_programme

UNITS = {
    "speed": {"": 1, " [m/s]": 1, " (knots)": 1852 / 3600, "_mm_s": 1e-3, " in km/h": 1 / 3.6},
    "thrust": {"": 1, " [N]": 1, " / kN": 1e3, " (lbf)": 4.4482216152605},
    "acceleration": {"": 1, " [m/s²]": 1, " (m/s^2)": 1, " [cm/s2]": 1e-2},
    "hold": {"": 1, " [s]": 1, "_min": 60},
    "label": {"": 1},
}
LABELS = ["", "A", "trim 1,5; aft", 'the 5" keel', "łódź | 2", "speed", "12", "a\nb"]


def read(text, encoding="utf-8"):
    Path("day.csv").write_bytes(text.encode(encoding))
    return [row for _, row in read_programme(Path("day.csv"))]


def drawn(draw):
    """A file as Python's own writer saves it, and the rows that it means."""
    names = draw.sample(list(UNITS), 5)
    units = {name: draw.choice(list(UNITS[name])) for name in names}
    mark, case = draw.choice(".,"), draw.choice([str.lower, str.upper, str.title])
    text, meant = io.StringIO(), []
    end = draw.choice(["\n", "\r\n"])
    quoting = draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=draw.choice(",;\t|"), lineterminator=end, quoting=quoting)
    writer.writerows(draw.choice([[], [["Speed trials, hull A"], []], [["# 24 March; calm"]]]))
    writer.writerow([case(name) + units[name] for name in names])
    for _ in range(draw.randint(1, 6)):
        given = draw.choice([["speed"], ["speed", "acceleration", "hold"], ["thrust", "hold"]])
        typed = {name: round(draw.uniform(0.6, 9), draw.choice([0, 1, 2, 4])) for name in given}
        label = draw.choice(LABELS)
        cells = {name: f"{value:g}".replace(".", mark) for name, value in typed.items()}
        writer.writerow([(cells | {"label": label}).get(name, "") for name in names])
        writer.writerows(draw.choice([[], [], [[]], [[""] * 5], [["# lunch"]]]))
        meant.append(Row(label=label, **{k: v * UNITS[k][units[k]] for k, v in typed.items()}))
    return text.getvalue(), meant


def test_any_way_of_saving_gives_the_rows_that_were_meant():
    draw = random.Random(1)
    for _ in range(150):
        text, meant = drawn(draw)
        found = read(text, draw.choice(["utf-8", "utf-8-sig", "utf-16"]))
        assert [r.model_dump() for r in found] == [pytest.approx(r.model_dump()) for r in meant]


def test_a_damaged_file_is_read_or_refused_by_name():
    draw, refusals = random.Random(2), []
    for _ in range(300):
        text = drawn(draw)[0]
        at = draw.randrange(len(text))
        try:
            read(text[:at] + draw.choice('",;\n#-e \t') + text[at + draw.randrange(3) :])
        except InputError as error:
            refusals.append(str(error))
    assert len(refusals) > 100
    assert all(text.startswith("day.csv:") for text in refusals)


@pytest.mark.parametrize(
    "text",
    [
        "speed\n1,25\n",
        "speed\n1.250\n",
        "speed;hold\n1,250;\n",
        "sep=;\nspeed;label;\n1.25;;\n",
        "# speed,hold\n1.25,-\n",
        "speed  hold  label\n1.25  -\n",
        "speed,hold\nmm/s,s\n1250\n",
        "speed,hold\n-,-\n1.25\n",
        "speed\n125 cm/s\n",
        '"speed\n[mm/s]",hold\n1250,\n',
        "# 12 knots at full scale\nspeed,hold\n#0.5,10\n1.25\n",
    ],
)
def test_hand_typed_forms(text):
    assert read(text) == [Row(speed=1.25)]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("speed,hodl\n1,2", ":1: unknown column `hodl`. Did you mean `hold`"),
        ("sped,hold\n1,2", ":1: unknown column `sped`"),
        ("speed,Speed [kn]\n1,2", ":1: the column `speed` is given twice"),
        ("speed [Fn],hold\n1,2", ":1: .*`Fn` is no unit"),
        ("thrust [MN],hold\n1,2", ":1: .*`MN` is no unit"),
        ("speed [m/s]\nkn\n1", ":2: `kn` is not the heading's unit"),
        ("speed [m/s]\n1 kn", ":2: .*not in the heading's unit"),
        ("Speeds in knots\nspeed\n1", ":1: it speaks of `knots`"),
        ("speed,hold\n# hold in minutes\n1,2", ":2: it speaks of `minutes`"),
        ("speed,hold\n\n1,5,10", ":3: cell 3, `10`, is under no heading"),
        ("speed,hold\n1,5,", ":2: it has 3 cells under 2 headings"),
        ("speed acceleration hold\n1 5", ":2: it has 2 cells under 3 headings"),
        ("speed [mm/s];hold\n1.250;5", ":2: .*Write 1.2500 or 1250"),
        ("speed;hold\n0,5;1.200", ":2: .*mark for thousands"),
        ("speed;hold\n1;1:30", ":2: `hold`: `1:30` is not a number of s"),
        ("speed\n0.5-0.8", ":2: .*is not a number"),
        ("speed\n1e999", ":2: `speed`: .*finite"),
        ("speed;hold\n#NV;5", ":2: .*is not a number"),
        ("label,speed\n#1,0.5", ":2: `#1` may be a label"),
        ('speed,label\n1,"\n2,"\n3,c', ":2: a quote opens"),
        ("speed,thrust,hold\n1,2,3", ":2: give either"),
        ("thrust\nship", ":2: `hold`: a free run needs it"),
        ("speed,hold\n1,-2", ":2: `hold`: it should be greater than 0"),
        ("0.5,first\nspeed,label\n1", ":1: this row stands above"),
        ("0.5,10\n", ": no line has the heading"),
        ("speed\n# none yet\n", ": it has no rows"),
        pytest.param("speed\n" + "1\n" * (MAX_ROWS + 1), ":502: .*at most 500", id="long"),
    ],
)
def test_what_is_in_doubt_is_refused(text, said):
    with pytest.raises(InputError, match=f"^day.csv{said}"):
        read(text)


def workbook(change=lambda sheet: None):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the day"])
    sheet = book.create_sheet("Tows")
    for row in ([], ["Speed", "Thrust", "Hold", "Label"], [0.5, None, "7,5", 1.5], ["-", 1.125, 9]):
        sheet.append([None, *row])
    change(sheet)
    book.save("day.xlsx")
    return read_programme(Path("day.xlsx"))


def test_workbook_gives_its_rows_with_the_sheets_numbers():
    assert workbook() == [
        ("day.xlsx:3", Row(speed=0.5, hold=7.5, label="1.5")),
        ("day.xlsx:4", Row(thrust=1.125, hold=9)),
    ]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda sheet: sheet.cell(3, 4, "=2*4"), r":3: `hold`: `=2\*4` is not a number"),
        (lambda sheet: sheet.cell(3, 2, datetime.date(2026, 5, 1)), ":3: `speed`: `2026-05-01"),
        (lambda sheet: sheet.merge_cells("D3:D4"), ":3: the cells D3:D4 are merged"),
        (lambda sheet: sheet.row_dimensions.group(4, hidden=True), ":4: this row is hidden"),
        (lambda sheet: sheet.parent.copy_worksheet(sheet), ": the sheets 'Tows' and 'Tows Copy'"),
    ],
)
def test_what_a_workbook_hides_is_refused(change, said):
    with pytest.raises(InputError, match=f"^day.xlsx{said}"):
        workbook(change)
