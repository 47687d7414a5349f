"""Properties that hold for any input: of the parsers, of axes under any recipe, and of save and load."""

import contextlib
from pathlib import Path

import jcamp_files as j
import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from spectrometer import BASIC, CARRIER, FNMODE, WIDTH, direct_fid, modulation, top

import nmrlab as nl
from nmrlab.errors import FileError, ParameterError
from nmrlab.io.bruker.jcamp import ParameterFile
from nmrlab.io.bruker.lists import read_list
from nmrlab.io.bruker.sampling import read_schedule
from nmrlab.io.files import read_text
from nmrlab.io.jcampdx.table import read_table
from nmrlab.io.mrs import jmrui, lcmodel
from nmrlab.io.peaklists import read_peaks
from nmrlab.io.varian.procpar import Procpar

pytestmark = pytest.mark.filterwarnings("ignore::nmrlab.errors.NMRLabWarning")

quick = settings(max_examples=30, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
FILE = Path("file")
NUMBERS = st.floats(-1e20, 1e20) | st.integers(-(2**31), 2**31)
NAMES = st.text("ABCXYZ_", min_size=1, max_size=6)
WORDS = st.text("ab Z09.,;:-+/()=$äµ€", max_size=12)
ANY_TEXT = st.text("aZ 0/\\'\"\t\r\n\x1b\x85äµ\u2028\ufeff沥👩", max_size=20)
SAVED_AS = st.tuples(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]), st.sampled_from(["\n", "\r\n", "\r"])
)


def written(lines, saved_as=("utf-8", "\n")):
    FILE.write_text("\n".join(lines) + "\n", saved_as[0], newline=saved_as[1])
    return FILE


@quick
@given(st.lists(WORDS, min_size=1), SAVED_AS)
def test_text_comes_back(lines, saved_as):
    assert read_text(written(lines, saved_as)) == "\n".join(lines) + "\n"


@quick
@given(st.dictionaries(NAMES, NUMBERS | WORDS | st.lists(NUMBERS | WORDS, min_size=1), max_size=6), SAVED_AS)
def test_bruker_parameters_come_back(values, saved_as):
    def text(value):
        if isinstance(value, list):
            return f"(0..{len(value) - 1})\n" + " \n".join(map(text, value))
        return f"<{value}>" if isinstance(value, str) else repr(value)

    lines = [f"##${name}= {text(value)}\n$$ remark" for name, value in values.items()]
    assert ParameterFile(written([*lines, "##END="], saved_as), []).values == values | {"END": ""}


@quick
@given(st.dictionaries(NAMES, st.lists(NUMBERS) | st.lists(WORDS), max_size=6), SAVED_AS)
def test_varian_parameters_come_back(values, saved_as):
    lines = []
    for name, items in values.items():
        cells = [f'"{item}"\n' if isinstance(item, str) else repr(item) for item in items]
        lines += [f"{name} 1 1 9 -9 0 2 1 0 1 64", " ".join([str(len(items)), *cells]), '2 "y" "n"']
    procpar = Procpar(written(lines, saved_as))
    assert {name: procpar.values(name) for name in values} == {
        k: list(map(str, x)) for k, x in values.items()
    }


@quick
@given(
    st.lists(st.tuples(st.floats(1e-6, 1e6), st.sampled_from("smun"), st.sampled_from(["", " "]))), SAVED_AS
)
def test_delays_come_back_in_seconds(entries, saved_as):
    lines = [f"{value!r}{space}{unit}" for value, unit, space in entries]
    expected = [value / 1000 ** "smun".index(unit) for value, unit, _ in entries]
    assert_allclose(read_list(written(lines, saved_as)), expected, rtol=1e-14)


@quick
@given(st.lists(st.tuples(*[st.integers(0, 10**6)] * 2)), st.sampled_from([" ", "\t", ",", "; "]), SAVED_AS)
def test_schedules_come_back(schedule, separator, saved_as):
    assert (
        read_schedule(written([separator.join(map(str, row)) for row in schedule], saved_as), 2) == schedule
    )


@quick
@given(st.lists(st.integers(-2, 2) | st.integers(-(2**31), 2**31), min_size=2))
@example([5] * 30)
def test_compressed_jcamp_tables_come_back(values):
    assert read_table("(X++(Y..Y))\n" + j.difdup(np.array(values)), len(values)).y.tolist() == values


@quick
@given(
    st.lists(
        st.tuples(st.text("AG19-εH=@+,'\"", max_size=6), st.floats(0, 9), st.floats(103, 133)), max_size=4
    ),
    st.sampled_from(["a.list", "a.tab", "a.csv"]),
)
def test_peak_lists_come_back(peaks, name):
    data = nl.DataSet.from_fid(np.ones((8, 16)), WIDTH[:2], BASIC[:2], carrier=CARRIER[:2])
    nl.xfb(data)
    for label, *ppm in peaks or [("", 1, 110)]:
        with contextlib.suppress(ParameterError):  # a peak that is listed already
            nl.addpeak(ppm, label, snap=False, data=data)
    nl.writepeaks(name, data=data)
    columns = read_peaks(Path(name))[0]
    assert columns["label"] == data.PEAK.label.tolist()
    assert_allclose(columns["ppm"], data.PEAK.ppm, atol=1e-5)


PIECES = (
    "##$TD= ##END= (0..3) < > $$ # \" ' 1 -2 0.5 1,5 1e999 nan m ; , VARS X_PPM w1 ppm1 $NMID $END sig(real)"
)


@settings(quick, max_examples=100)
@given(
    st.lists(st.sampled_from([*PIECES.split(), *" \n\t" * 3]) | ANY_TEXT).map("".join).map(str.encode)
    | st.binary()
)
def test_any_text_is_parsed_or_refused(content):
    FILE.write_bytes(content)
    for parse in (
        lambda path: ParameterFile(path, []),
        lambda path: read_schedule(path, 1),
        read_list,
        Procpar,
        read_peaks,
        jmrui.read,
        lcmodel.read,
    ):
        with contextlib.suppress(FileError):
            parse(FILE)


RECIPES = st.fixed_dictionaries(
    {
        "place": st.floats(-0.35, 0.35).filter(lambda place: abs(place) > 0.08),
        "ZF": st.just(0) | st.integers(32, 301),
        "TDeff": st.sampled_from([0, 40, 51]),
        "WDWF": st.sampled_from(["none", "em", "qsine"]),
        "LP": st.sampled_from(["none", "none", "lpsvd"]),
        "REVERT": st.booleans(),
        "reference": st.floats(-3, 3),
        "margins": st.none() | st.tuples(st.floats(0.05, 0.5), st.floats(0.05, 0.5)),
    }
)


@settings(quick, max_examples=60)
@given(st.sampled_from(list(FNMODE)), st.tuples(RECIPES, RECIPES), st.sampled_from([12, 21]))
def test_a_line_keeps_its_shift_under_any_recipe(mode, recipes, order):
    hertz = [recipe["place"] * width for recipe, width in zip(recipes, WIDTH, strict=False)]
    fids = np.outer(modulation(mode, hertz[1], WIDTH[1], 64), direct_fid(hertz[0], WIDTH[0], 64))
    data, expected = nl.DataSet.from_fid(fids, WIDTH[:2], BASIC[:2], carrier=CARRIER[:2], inc=mode), []
    for at, (proc, recipe) in enumerate(zip(data.PROC, recipes, strict=True)):
        proc.update({name: value for name, value in recipe.items() if name in proc.fields})
        proc.update({"SF": BASIC[at] * (1 + recipe["reference"] / 1e6), "PHASE": "magnitude"})
        megahertz = BASIC[at] * (1 + CARRIER[at] / 1e6) + (-1 if proc.REVERT else 1) * hertz[at] / 1e6
        expected.append((megahertz / proc.SF - 1) * 1e6)
        if recipe["margins"]:
            ends = expected[at] + np.multiply(recipe["margins"], [1, -1]) * WIDTH[at] / BASIC[at]
            proc.STRIP = proc.points_between(*ends)
    data.PROC(1).MAT_order = order
    for at, found in enumerate(top(nl.xfb(data))):
        step = WIDTH[at] / data.PROC(at + 1).SF / data.PROC(at + 1).full_size()
        assert_allclose(np.diff(data.ppm(at + 1)), -step)
        assert abs(found - expected[at]) < 0.5 * step + 0.002 * WIDTH[at] / BASIC[at]


@settings(quick, max_examples=12)
@given(
    st.lists(st.sampled_from([2, 4, 6]), min_size=1, max_size=3),
    st.sampled_from([np.complex64, np.complex128]),
    st.tuples(ANY_TEXT, ANY_TEXT, ANY_TEXT),
    st.lists(st.floats(-1e6, 1e6), max_size=3),
    st.integers(0, 2),
)
def test_save_and_load_change_nothing(shape, dtype, texts, numbers, undone):
    nl.clear()
    fids = (np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]).astype(dtype)
    data = nl.NMRDAT.add(nl.DataSet.from_fid(fids, 1000, 100, name=texts[0]))
    data.COMMENT, data.DISP.Color, data.ACQUS(1).VDLIST = texts[1], texts[1:], numbers
    for number in numbers:
        nl.phase(number)
    for _ in range(min(undone, len(numbers))):
        nl.undo()
    data.ACQUS(1).SOLVENT = texts[2]
    (loaded,) = nl.load(nl.save("a.h5"), replace=True)
    assert (loaded.settings(), repr(loaded.history)) == (data.settings(), repr(data.history))
    for name in ("SER", "MAT"):
        assert_array_equal(getattr(loaded, name), getattr(data, name), strict=True)
