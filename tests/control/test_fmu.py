"""Units of FMI 2 and 3, compiled from `unit.c`, which traces each call and marks illegal ones."""

import functools
import re
import shutil
import subprocess
import tempfile
import zipfile
from pathlib import Path

import fmpy
import pytest
from lxml import etree

from towtank.common.errors import InputError, TowtankError
from towtank.config.loader import load_rig
from towtank.control.fmu import FmuController
from towtank.loop.offline import simulate

INPUT, OUTPUT, GAIN, FAULT, FIRST, SUM, SPARE = range(1, 8)
WARNING, DISCARD, ERROR, FATAL = range(1, 5)
TERMINATE, EARLY, NO_START, NO_INITIALISATION = range(10, 14)
WHOLE = [f"{sign}Int{bits}" for sign in ("", "U") for bits in (8, 16, 32, 64)]
FLEXIBLE = 'canHandleVariableCommunicationStepSize="true"'
ITEMS = '<Item name="slow" value="1"/><Item name="fast" value="3"/>'
SCHEMA = functools.cache(etree.XMLSchema)
both = pytest.mark.parametrize("version", [2, 3])


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    if not shutil.which("gcc"):
        pytest.skip("gcc is not installed")
    folder, source = tmp_path_factory.mktemp("unit"), Path(__file__).with_name("unit.c")
    gcc = ["gcc", "-shared", "-fPIC", "-Wall", "-Werror", "-o", folder / "unit.so", source]
    # fmpy looks for every function of the standard. Those that the unit lacks abort.
    headers = Path(fmpy.__file__).with_name("c-code").glob("fmi[23]Functions.h")
    names = re.findall(r"#define (fmi[23]\w+) +fmi.FullName", "".join(map(Path.read_text, headers)))
    weak = (f'void {name}(void) __attribute__((weak, alias("lacking")));' for name in names)
    (folder / "rest.c").write_text(
        "static void lacking(void) { __builtin_abort(); }" + "".join(weak)
    )
    subprocess.run([*gcc, folder / "rest.c"], check=True)
    return folder / "unit.so"


def variable(name, reference, causality, type="Float64", inner="", **attributes):
    """Returns its XML as a function of the version."""

    def xml(version):
        kind = {"Float64": "Real", "Int32": "Integer"}.get(type, type) if version == 2 else type
        outer = {"name": name, "valueReference": reference, "causality": causality}
        outer["variability"] = "fixed" if "arameter" in causality else "discrete"
        own, children = dict(attributes), inner
        if type == "Enumeration":
            own["declaredType"] = "Mode"
        if causality in ("input", "parameter", "structuralParameter") and type != "Clock":
            if version == 3 and type in ("String", "Binary"):
                children += '<Start value="00"/>'
            else:
                own.setdefault("start", 1)
        outer, own = (" ".join(f'{k}="{v}"' for k, v in each.items()) for each in (outer, own))
        if version == 2:
            return f"<ScalarVariable {outer}><{kind} {own}/></ScalarVariable>"
        return f"<{kind} {outer} {own}>{children}</{kind}>"

    return xml


SPEED, FUEL = variable("speed", INPUT, "input"), variable("fuel", OUTPUT, "output")
PARAMETERS = [
    variable("gain", GAIN, "parameter", min=0, max=100),
    variable("fault", FAULT, "parameter", "Int32"),
]


class Bench:
    def __init__(self, library):
        self.library, self.loaded = library, []

    def pack(self, version, *variables, interface=FLEXIBLE, default_step=None):
        listed = "".join(each(version) for each in (*(variables or (SPEED, FUEL)), *PARAMETERS))
        if version == 2:
            token, folder = "guid", fmpy.platform
            types = f'<SimpleType name="Mode"><Enumeration>{ITEMS}</Enumeration></SimpleType>'
        else:
            token, folder = "instantiationToken", fmpy.platform_tuple
            types = f'<EnumerationType name="Mode">{ITEMS}</EnumerationType>'
            listed += '<Float64 name="t" valueReference="0" causality="independent"/>'
        with zipfile.ZipFile("unit.fmu", "w") as archive:
            archive.write(self.library, f"binaries/{folder}/unit{fmpy.sharedLibraryExtension}")
            archive.writestr(
                "modelDescription.xml",
                f'<fmiModelDescription fmiVersion="{version}.0" modelName="unit" {token}="1">'
                f'<CoSimulation modelIdentifier="unit" {interface}/>'
                f"<TypeDefinitions>{types}</TypeDefinitions>"
                + f'<DefaultExperiment stepSize="{default_step}"/>'
                * bool(default_step)
                + f"<ModelVariables>{listed}</ModelVariables><ModelStructure/>"
                "</fmiModelDescription>",
            )
        return self

    def load(self, pace=1.0, **parameters):
        signals = ["time", "speed", "thrust"]
        self.loaded.append(
            FmuController(Path("unit.fmu"), parameters, 0.01, signals, ["fuel"], pace)
        )
        return self.loaded[-1]

    def calls(self):
        return Path("trace").read_text().strip().splitlines() if Path("trace").exists() else []


@pytest.fixture
def bench(library, tmp_path, monkeypatch):
    """No test may call a unit illegally, or leave its folder."""
    monkeypatch.setattr(etree, "XMLSchema", SCHEMA)  # most of the time that fmpy takes to load
    monkeypatch.setenv("UNIT_TRACE", str(tmp_path / "trace"))
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    yield (bench := Bench(library))
    for controller in bench.loaded:
        controller.close()
    assert not [call for call in bench.calls() if "ILLEGAL" in call]
    assert not list((tmp_path / "temporary").iterdir())


def fuel(controller, speed):
    return controller.step(0.0, {"speed": speed})["fuel"]


@pytest.mark.parametrize(
    ("version", "type", "expected"),
    [
        *((3, type, 3) for type in (*WHOLE, "Enumeration")),
        *((2, type, 3) for type in ("Int32", "Enumeration")),
        *((version, "Boolean", 1) for version in (2, 3)),
        *((2, "Float64", 2.75), (3, "Float64", 2.75), (3, "Float32", 2.75)),
    ],
)
def test_every_numeric_type_is_fed_and_read(bench, version, type, expected):
    bench.pack(
        version, variable("speed", INPUT, "input", type), variable("fuel", OUTPUT, "output", type)
    )
    assert fuel(bench.load(), 2.75) == expected


@pytest.mark.parametrize(
    ("type", "value"), [("Int8", 128), ("UInt16", -1), ("Float32", 1e39), ("Enumeration", 2)]
)
def test_signal_that_its_input_cannot_hold_is_an_error_and_does_not_wrap(bench, type, value):
    controller = bench.pack(3, variable("speed", INPUT, "input", type), FUEL).load()
    with pytest.raises(TowtankError, match=r"its input `speed`: .* (does not fit|is not among)"):
        fuel(controller, value)


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ({"type": "String"}, "is a String"),
        ({"type": "Binary"}, "is a Binary"),
        ({"type": "Clock", "intervalVariability": "triggered"}, "is a Clock"),
        ({"clocks": 9}, "is a Clock or ticks with one"),
        ({"inner": '<Dimension start="3"/>'}, "is an array of 3"),
    ],
)
def test_what_is_not_one_number_is_refused_as_a_signal_and_as_a_demand(bench, kind, words):
    clock = variable("tick", 9, "output", "Clock", intervalVariability="triggered")
    with pytest.raises(InputError, match=f"input `speed` {words}"):
        bench.pack(3, variable("speed", INPUT, "input", **kind), FUEL, clock).load()
    with pytest.raises(InputError, match=f"output `fuel` {words}"):
        bench.pack(3, SPEED, variable("fuel", OUTPUT, "output", **kind), clock).load()
    bench.pack(3, SPEED, FUEL, variable("note", SPARE, "output", **kind), clock).load()


@both
def test_input_that_is_no_signal_is_refused_unless_it_is_given_a_value(bench, version, capsys):
    bench.pack(version, variable("sped", INPUT, "input", "Int32"), FUEL)
    with pytest.raises(InputError, match=r"`sped` is not among .* Did you mean `speed`"):
        bench.load()
    assert fuel(bench.load(sped=4), 9) == 4
    assert fuel(bench.pack(version).load(speed=4), 9) == 9
    assert "the loop's signal takes its place" in capsys.readouterr().err


def test_aliases_answer_to_any_of_their_names(bench):
    def alias(*names):
        return "".join(f'<Alias name="{name}"/>' for name in names)

    output = variable("y", OUTPUT, "output", inner=alias("fuel"))
    other = variable("a", SPARE, "parameter", inner=alias("b"))
    bench.pack(3, variable("u", INPUT, "input", inner=alias("speed")), output, other)
    assert fuel(bench.load(b=5), 2) == 2
    assert "set Float64 5" in bench.calls()
    with pytest.raises(InputError, match="alias of `a`, which has another value"):
        bench.load(a=1, b=2)
    with pytest.raises(InputError, match="cannot take two signals"):
        bench.pack(3, variable("speed", INPUT, "input", inner=alias("thrust")), FUEL).load()
    assert (
        fuel(bench.pack(2, SPEED, FUEL, variable("pid.k", GAIN, "local")).load(**{"pid.k": 3}), 2)
        == 6
    )


MATRIX = {"inner": '<Dimension start="2"/><Dimension start="3"/>'}


@pytest.mark.parametrize(
    ("version", "kind", "given", "call"),
    [
        (3, {"type": "UInt64"}, 2**64 - 1, f"set UInt64 {2**64 - 1}"),
        (3, {"type": "Int8"}, -3.0, "set Int8 -3"),
        (3, {"type": "Float32"}, "0.5", "set Float32 0.5"),
        (3, {"type": "Boolean"}, "false", "set Boolean 0"),
        (2, {"type": "Boolean"}, True, "set Boolean 1"),
        (3, {"type": "Enumeration"}, "fast", "set Int64 3"),
        (2, {"type": "Enumeration"}, 3, "set Integer 3"),
        (3, {"type": "String"}, "ahead", "set String ahead"),
        (2, {"type": "String"}, "ahead", "set String ahead"),
        (3, {"type": "Binary"}, "00ff", "set Binary 0 255"),
        (3, MATRIX, [[1, 2, 3], [4, 5, 6]], "set Float64 1 2 3 4 5 6"),
        (3, MATRIX, "1 2 3 4 5 6", "set Float64 1 2 3 4 5 6"),
    ],
)
def test_parameter_of_every_type_is_set_before_initialisation(bench, version, kind, given, call):
    bench.pack(version, SPEED, FUEL, variable("p", SPARE, "parameter", **kind)).load(p=given)
    assert bench.calls()[-2:] == [call, "begin"]


@pytest.mark.parametrize(
    ("kind", "parameters", "words"),
    [
        ({}, {"gian": 2}, "gian: the unit has no such parameter. Did you mean `gain`"),
        ({}, {"zzz": 2}, "It has p, gain, fault"),
        ({}, {"fuel": 2}, "does not let it be set"),
        ({}, {"gain": 101}, "outside the unit's range for it, 0 to 100"),
        *(({}, {"p": wrong}, "it is a number") for wrong in (True, "fast", [1], None, "nan")),
        ({"type": "Int32"}, {"p": 2.5}, "it is a whole number"),
        ({"type": "UInt8"}, {"p": 256}, "does not fit its type"),
        ({"type": "Boolean"}, {"p": 2}, "true or false"),
        ({"type": "Enumeration"}, {"p": "quick"}, r"one of slow \(1\), fast \(3\)"),
        ({"type": "String"}, {"p": 1.10}, "Put it in quotes"),
        ({"type": "Binary"}, {"p": "xy"}, "hex"),
        (MATRIX, {"p": [[1, 2], [3, 4], [5, 6]]}, "an array of 2 by 3"),
    ],
)
def test_wrong_parameter_is_refused(bench, kind, parameters, words):
    with pytest.raises(InputError, match=rf"unit\.fmu: governor\.parameters\..*{words}"):
        bench.pack(3, SPEED, FUEL, variable("p", SPARE, "parameter", **kind)).load(**parameters)


def test_structural_parameter_is_set_in_configuration_mode_and_sizes_its_array(bench):
    size = variable("n", 8, "structuralParameter", "UInt64")
    table = variable("table", SPARE, "parameter", inner='<Dimension valueReference="8"/>')
    bench.pack(3, SPEED, FUEL, size, table).load(table=[4, 5], n=2)
    assert bench.calls() == ["configure", "set UInt64 2", "configured", "set Float64 4 5", "begin"]


@both
def test_initialisation_sees_the_first_signals(bench, version):
    controller = bench.pack(version, SPEED, variable("fuel", FIRST, "output")).load()
    assert [fuel(controller, speed) for speed in (7, 8)] == [7, 7]


@both
def test_failure_to_start_is_found_at_load_unless_it_may_depend_on_a_signal(bench, version):
    with pytest.raises(InputError, match=r"could not be started: .* valve 7 is stuck"):
        bench.pack(version).load(fault=NO_START)
    with pytest.raises(TowtankError, match=r"its initialisation .* valve 7 is stuck"):
        fuel(bench.load(fault=NO_INITIALISATION), 1)
    with pytest.raises(InputError, match="its initialisation"):
        bench.pack(version, FUEL).load(fault=NO_INITIALISATION)


def test_binary_that_cannot_be_loaded_is_refused_and_leaves_the_folder_as_it_was(bench, tmp_path):
    bench.library = Path(__file__)
    with pytest.raises(InputError, match="a binary for this machine"):
        bench.pack(3).load()
    assert Path.cwd() == tmp_path


@pytest.mark.parametrize(
    ("version", "fault", "words", "ending"),
    [
        (2, TERMINATE, "asked to terminate at 0.02 s", ["status", "terminate", "free"]),
        (3, TERMINATE, "asked to terminate at 0.02 s", ["terminate", "free"]),
        (3, EARLY, "returned early from its step at 0.02 s", ["terminate", "free"]),
        (2, DISCARD, "`discard`", ["status", "terminate", "free"]),
        (3, DISCARD, "`discard`", ["terminate", "free"]),
        *((version, ERROR, "`error`", ["free"]) for version in (2, 3)),
        *((version, FATAL, "`fatal`", []) for version in (2, 3)),
    ],
)
def test_unit_that_cannot_go_on_says_why_and_is_not_stepped_on(
    bench, version, fault, words, ending
):
    controller = bench.pack(version).load(fault=fault)
    assert [fuel(controller, 1), fuel(controller, 2)] == [1, 2]
    for _ in range(2):
        with pytest.raises(TowtankError, match=f"{words}: valve 7 is stuck"):
            fuel(controller, 3)
        controller.close()
    calls = bench.calls()
    assert calls[calls.index("step 0.02 0.01") + 1 :] == ending


@both
def test_warning_is_printed_and_the_unit_goes_on(bench, version, capsys):
    controller = bench.pack(version).load(fault=WARNING)
    bench.load().close()  # a later unit must not take the messages of this one with it
    assert [fuel(controller, speed) for speed in range(4)] == [0, 1, 2, 3]
    assert capsys.readouterr() == ("", "unit.fmu: valve 7 is stuck\n")


@pytest.mark.parametrize(
    ("version", "interface", "default", "expected"),
    [
        (3, f'{FLEXIBLE} fixedInternalStepSize="0.005"', None, ["step 0 0.01"]),
        (3, 'fixedInternalStepSize="0.005"', None, ["step 0 0.005", "step 0.005 0.005"]),
        (2, "", 0.005, ["step 0 0.005", "step 0.005 0.005"]),
        (2, "", None, ["step 0 0.01"]),
        (2, FLEXIBLE, 0.1, ["step 0 0.01"]),
        (3, f'{FLEXIBLE} fixedInternalStepSize="0.1"', None, "longer than .* `loop.rate` to 10,"),
        (2, "", 0.02, "longer than .* `loop.rate` to 50,"),
        (3, 'fixedInternalStepSize="0.004"', None, "does not divide .* `loop.rate` to 125,"),
    ],
)
def test_units_own_step_is_kept_or_refused(bench, version, interface, default, expected):
    bench.pack(version, interface=interface, default_step=default)
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            bench.load()
    else:
        fuel(bench.load(), 1)
        assert [call for call in bench.calls() if call.startswith("step")] == expected


@pytest.mark.parametrize(
    ("interface", "step"), [(FLEXIBLE, 0.01 * 10**0.5), ('fixedInternalStepSize="0.01"', 0.01)]
)
def test_unit_keeps_the_time_of_a_ship_whose_model_runs_free(bench, interface, step):
    controller = bench.pack(3, interface=interface).load(pace=10**0.5)
    for _ in range(100):
        fuel(controller, 1)
    steps = [float(call.split()[2]) for call in bench.calls() if call.startswith("step")]
    assert steps == pytest.approx([step] * round(10**0.5 / step), rel=1e-5)


@both
def test_unit_that_is_closed_and_loaded_again_keeps_nothing(bench, version):
    bench.pack(version, SPEED, variable("fuel", SUM, "output"))
    for _ in range(2):
        controller = bench.load()
        assert [fuel(controller, 100), fuel(controller, 100)] == [1, 2]
        controller.close()
        with pytest.raises(TowtankError, match="it is closed"):
            fuel(controller, 100)
    assert not hasattr(controller, "reset")


def test_rig_follows_a_float32_input_and_trips_when_the_unit_asks_to_terminate(bench):
    bench.pack(3, variable("shaft_speed_setpoint", INPUT, "input", "Float32"), FUEL)
    governor = f"{{source: fmu, file: unit.fmu, setpoint: 2, parameters: {{fault: {TERMINATE}}}}}"
    found = simulate(load_rig("fast-boat", (f"governor={governor}",)), 0.1)
    ((time, reason),) = found.trips
    assert (time, "unit.fmu: it asked to terminate" in reason) == (0.02, True)
    assert (found.signals["fuel_command"][1], found.final["fuel_command"]) == (2, 0)
