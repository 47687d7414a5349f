"""Files and paths as people, Windows and spreadsheets make them: the same result, or a message."""

import os
import re
import shutil
from pathlib import Path

import jcamp_files as j
import numpy as np
import pytest
import samples
from numpy.testing import assert_allclose, assert_array_equal

import nmrlab as nl
from nmrlab.errors import FileError, collecting_warnings
from nmrlab.io.bruker.lists import read_list
from nmrlab.io.bruker.sampling import read_schedule
from nmrlab.io.peaklists import read_peaks

pytestmark = pytest.mark.filterwarnings("ignore::nmrlab.errors.NMRLabWarning")

# A sample, and its text file if that is not what `re` is given.
TEXTS = [
    ("bruker 1d", "exp/acqus"),
    ("bruker recipe", "exp/pdata/1/procs"),
    ("bruker series", "exp/vdlist"),
    ("bruker 3d nus", "exp/nuslist"),
    ("varian array", "a.fid/procpar"),
    ("philips", "a.SPAR"),
    ("magritek series", "sample/acqu.par"),
    *((name, "") for name in samples.SPECTRA if name.startswith(("jcamp", "jmrui", "lcmodel", "text"))),
]
ENCODINGS = ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
VARIANTS = {
    **{name: lambda text, name=name: text.encode(name) for name in ENCODINGS},
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "mixed line ends": lambda text: text.replace("\n", "\r\n", 3),
    "no last line end": str.rstrip,
    "end of file mark": lambda text: text + "\x1a",
    "empty rows": lambda text: "\n" + text.replace("\n", "\n \n") + "\n",
    "trailing spaces": lambda text: text.replace("\n", " \t\n"),
    "indented": lambda text: "  " + text.replace("\n", "\n  "),
    "tabs": lambda text: re.sub(r" (?=[-\d])", "\t", text),
    "no-break spaces": lambda text: re.sub(r" (?=[-\d])", "\xa0", text),
    "minus signs": lambda text: re.sub(r"(?<=\s)-(?=\d)", "\u2212", text),
    "decimal commas": lambda text: re.sub(r"(?<=\d)\.(?=\d)", ",", text),
    "upper case": str.upper,
    "lower case": str.lower,
    "title": lambda text: "Sample B from Müller\n\n" + text,
}
# Case has a meaning in procpar's names and in JCAMP-DX's compressed tables, so these may be refused.
CASED = ("varian array", "jcamp fid", "jcamp topspin", "jcamp hertz", "jcamp 2d")


def save_variant(path, text, variant):
    changed = VARIANTS[variant](text)
    Path(path).write_bytes(changed if isinstance(changed, bytes) else changed.encode())


def outcome(path):
    """All that was read, with text in lower case, and the warnings."""
    with collecting_warnings() as messages:
        data = nl.re(path)
    return data.SER.tobytes(), " ".join(repr(data.settings()).lower().replace("\\t", " ").split()), messages


@pytest.mark.parametrize(("name", "file"), TEXTS)
def test_an_ordinary_variant_gives_the_same_data_set(name, file):
    path = samples.SPECTRA[name]()
    text, expected, wrong = Path(file or path).read_text("utf-8"), outcome(path), {}
    for variant in VARIANTS:
        save_variant(file or path, text, variant)
        try:
            if outcome(path) != expected:
                wrong[variant] = "misread"
        except FileError as error:
            if not (name in CASED and variant.endswith(" case")):
                wrong[variant] = str(error)
    assert not wrong


@pytest.mark.parametrize("name", samples.PEAK_LISTS)
def test_an_ordinary_variant_gives_the_same_peaks(name):
    wrong = {}
    for variant in VARIANTS:
        text = samples.PEAK_LISTS[name]
        save_variant(name, text.replace(",", ";") if variant == "decimal commas" else text, variant)
        try:
            columns = read_peaks(Path(name))[0]
        except FileError as error:
            wrong[variant] = str(error)
            continue
        found = (
            [label.upper() for label in columns["label"]],
            *(columns[k].tolist() for k in ("ppm", "height")),
        )
        if found != (["G10N-H", ""], [[7.201, 109.012], [6.125, 115.125]], [12345.5, -300]):
            wrong[variant] = found
    assert not wrong


def test_a_title_that_mixes_two_encodings():
    folder = samples.bruker()
    (folder / "pdata/1/title").write_bytes("Äther, 5 µM ".encode() + "25 °C €".encode("cp1252"))
    assert nl.re(folder).COMMENT == "Äther, 5 µM 25 °C €"


@pytest.mark.parametrize(
    "text",
    [
        "delay\n10\n0.25\n20m\n",
        "Relaxation of sample 3\n\nDelay (s)\n10\n0.25\n0.02\n",
        "Delay (ms)\n10000m\n250 ms\n20MS\n",
        'sep=,\n"10",\n"0.25",\n,\n"20m",\n',
        "10;\n0,25;\n;\n2E-02;\n",
        "10s,longest\n0.25,\n20m\tshortest\n",
        "; 3 delays\n10 sec\n;5\n.25 ; 250m\n20000u # last\n",
        "```\n10\n0.25\n20m\n```\n",
    ],
)
def test_delays_from_a_spreadsheet(text):
    assert_allclose(read_list(samples.text_file("vdlist", text)), [10, 0.25, 0.02])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("delay (ms)\n10\n20\n", "Line 2 .* title says ms"),
        ("# t_ms\n10\n20\n", "title says ms"),
        ("1;0.5\n2;0.7\n", "Line 1 .* several columns"),
        ("1\t0.5\n2\t0.7\n", "several columns"),
        ("10;ms\n20;ms\n", "several columns"),
        ("#DIV/0!\n1\n2\n", "Line 1"),
        ("about 10\n1\n2\n", "Line 1"),
        ("NaN\n1\n2\n", "Line 1"),
        ("1\n#N/A\n2\n", "Line 2"),
        ("1\ntotal\n", "Line 2"),
        ("1,500\n", "decimal comma"),
    ],
)
def test_doubtful_delays_are_named(text, message):
    with pytest.raises(FileError, match=message):
        read_list(samples.text_file("vdlist", text))


def test_schedules_from_other_programs():
    schedule, path = [(0, 0), (3, 1), (12, 5)], Path("nuslist")
    for options in (
        {},
        {"fmt": "%d", "delimiter": ";", "header": "t1;t2", "comments": ""},
        {"fmt": '"%.1f"'},
    ):
        np.savetxt(path, schedule, **options)
        assert read_schedule(path, 2) == schedule
    for text in ("nan 0\n3 1\n", "0.5 0\n", "0 -1\n", "0 1e30\n", "0 0 1\n"):
        with pytest.raises(FileError, match="Line 1"):
            read_schedule(samples.text_file(path, text), 2)


@pytest.mark.parametrize(
    ("name", "file", "cut"), [("lcmodel", "a.RAW", 2), ("jmrui", "a.txt", 13), ("philips", "a.SPAR", 16)]
)
def test_a_file_that_stops_within_its_last_value(name, file, cut):
    path = samples.SPECTRA[name]()
    text = Path(file).read_text().replace("\t0.0\t0.0", "\t0E0\t0E0")
    Path(file).write_text(text[:-cut])
    assert "cut off" in " ".join(outcome(path)[2])


def test_a_hole_in_a_parameter_file_is_not_closed_up():
    path = samples.bruker() / "acqus"
    path.write_bytes(path.read_bytes().replace(b"##$GRPDLY", bytes(512)))
    with pytest.raises(FileError, match="acqus has a block of zero bytes"):
        nl.re("exp")


def test_a_name_that_is_too_long_for_the_system():
    samples.processed()
    for command in (nl.re, nl.relist, nl.load, nl.save, nl.export, nl.readpeaks, nl.readacqus, nl.history):
        with pytest.raises(FileError):
            command("x" * 5000)


def test_a_long_text_export_is_read_and_an_oversized_parameter_file_is_not():
    path = j.jcamp_ppm()
    expected = nl.re(path).SER
    os.truncate(path, 17 * 2**20)
    assert_array_equal(nl.re(path).SER, expected)
    os.truncate(path, 257 * 2**20)
    with pytest.raises(FileError, match=r"257 MB.* up to 256 MB"):
        nl.re(path)
    os.truncate(samples.bruker() / "acqus", 17 * 2**20)
    with pytest.raises(FileError, match=r"acqus has 17 MB.* up to 16 MB"):
        nl.re("exp")


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A working folder with an awkward name, as it is written from elsewhere."""
    (folder := tmp_path / "mes données [2] (copy) 100%d 沥").mkdir()
    monkeypatch.chdir(folder)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    return f"~/{folder.name}"


@pytest.mark.parametrize("name", samples.SPECTRA)
def test_every_format_under_an_awkward_path(name, home):
    path = Path(os.path.relpath(samples.SPECTRA[name]()))
    expected = nl.re(path).SER
    for form in (f"{home}/{path}", f"{home}/{path}/", f"./{path}", path.absolute()):
        assert_array_equal(nl.re(form).SER, expected)


@pytest.mark.parametrize(
    ("name", "inside"),
    [
        ("bruker series", "ser acqu2s vdlist pdata pdata/1 pdata/1/ pdata/1/proc2s pdata/1/.. ."),
        ("bruker nus", "nuslist"),
        ("varian 2d", "fid procpar"),
        ("zip", "sample sample/3/ sample/3/ser sample/3/pdata/1"),
    ],
)
def test_paths_into_an_experiment(name, inside, home):
    path = os.path.relpath(samples.SPECTRA[name]())
    for part in inside.split():
        assert outcome(f"{home}/{path}/{part}")[0] == outcome(path)[0]


def test_a_folder_that_was_copied_in_capitals():
    folder = samples.bruker_series()
    expected = outcome(folder)
    for entry in sorted(folder.rglob("*"), reverse=True):
        entry.rename(entry.with_name(entry.name.upper()))
    assert outcome(folder) == expected
    assert outcome(shutil.make_archive("exp", "zip", folder)) == expected


def test_commands_that_write_take_the_same_paths(home):
    data = samples.processed()
    assert_array_equal(nl.load(str(nl.save(f"{home}/é 1.H5", data)) + "/")[0].MAT, data.MAT)
    nl.export(f"{home}/é 1.ft2", data)
    assert_array_equal(nl.re(f"{home}/é 1.ft2").MAT, data.MAT)
    nl.writepeaks(f"{home}/é 1.list", data=data)
    assert len(nl.readpeaks(f"{home}/é 1.list", data=data)) == 1
    assert len(nl.relist([f"{home}/exp/", f"{home}/exp/ser"])) == 2
