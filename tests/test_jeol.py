"""What is particular to JEOL Delta files."""

import nmrglue as ng
import numpy as np
import pytest
import vendors as v
from jeol_files import HERTZ, PPM, SECOND, TESLA, context, jeol, with_y_axis
from spectrometer import BASIC, CARRIER, WIDTH, assert_line_at, direct_fid, top
from test_formats import processed

import nmrlab as nl
from nmrlab.errors import FileError

pytestmark = pytest.mark.filterwarnings("ignore::nmrlab.errors.NMRLabWarning")


def test_jeol_layout_and_sign_are_nmrglues():
    for values in (v.fids(), v.fids("states")):
        path = jeol(values, True)
        np.testing.assert_array_equal(nl.re(path).SER, ng.jeol.read(str(path))[1])


FILTER = {"DIGITAL_FILTER": "TRUE", "orders": "2 54 73", "factors": "8 2"}
FILTER_DELAY = (53 / 16 + 72 / 2) / 2


def notes_of(path):
    return " ".join(nl.re(path).history.current.notes)


@pytest.mark.parametrize("dead", [0, 0.4, 2.6])
@pytest.mark.parametrize("angle", [30, 90])
def test_time_zero_follows_from_the_filter_the_dead_time_and_the_pulse(dead, angle):
    pulse, flip = 60e-6, np.radians(angle)
    delay = FILTER_DELAY - dead - pulse * WIDTH[0] * (1 - np.cos(flip)) / (flip * np.sin(flip))
    fid = direct_fid(v.OFFSET[0], WIDTH[0], 256, delay) * np.exp(-1j * np.pi * delay)
    data = processed(jeol(fid, True, acq_delay=dead / WIDTH[0], x_angle=angle, x_pulse=pulse, **FILTER))
    assert data.ACQUS(1).GRPDLY == FILTER_DELAY  # so phases that a script sets keep their meaning
    assert pytest.approx(FILTER_DELAY - delay) == data.ACQUS(1).DEAD_TIME * WIDTH[0]
    assert_line_at(data)


def test_a_dead_time_that_the_program_makes_up_for_is_left_out():
    path = jeol(v.fids(), True, tail=context("tau - acq_delay;"), acq_delay=1e-4, **FILTER)
    assert nl.re(path).ACQUS(1).DEAD_TIME == 0


@pytest.mark.parametrize("offset", [HERTZ, PPM])
@pytest.mark.parametrize("sweep", [HERTZ, PPM])
def test_offsets_and_widths_have_their_units(offset, sweep):
    parameters = {}
    for at, axis in enumerate("XY"):
        parameters[f"{axis}_OFFSET"] = (CARRIER[at] * (BASIC[at] if offset == HERTZ else 1), offset)
        parameters[f"{axis}_SWEEP"] = (WIDTH[at] / (BASIC[at] if sweep == PPM else 1), sweep)
    assert_line_at(processed(jeol(v.fids("states"), True, **parameters)))


def test_nuclei_go_by_their_elements():
    names = "Aluminum27 Platinum195 Silicon29 Sodium23 Tin119 Lead207 Silver109 Lithium7 Caesium133 Deuterium"
    found = [nl.re(jeol(v.fids(), True, X_DOMAIN=name)).ACQUS(1).NUC1 for name in [*names.split(), "Delay1"]]
    assert found == ["27Al", "195Pt", "29Si", "23Na", "119Sn", "207Pb", "109Ag", "7Li", "133Cs", "2H", ""]


@pytest.mark.parametrize("mark", [{"pn_type": "y"}, {"tail": context("", "fft : 1;pn_to_shr;[transpose];")}])
def test_echo_antiecho(mark):
    rows = v.fids("echo-antiecho").reshape(-1, 2, v.POINTS[0])[:, ::-1].reshape(-1, v.POINTS[0])
    data = processed(jeol(rows, True, **mark))
    assert data.PROC(2).INC == "echo-antiecho"
    assert_line_at(data)


def test_states_is_doubted_only_without_a_processing_list():
    assert "mirror image" in notes_of(jeol(v.fids("states"), True))
    assert "mirror" not in notes_of(jeol(v.fids("states"), True, tail=context("", "fft;[transpose];fft;")))


@pytest.mark.parametrize("n_type", [True, False])
def test_the_sense_of_a_magnitude_dimension(n_type):
    rows = v.fids("qf") if n_type else v.fids("qf")[:, :1].conj() * v.fids()
    assert_line_at(processed(with_y_axis(jeol(rows, True, paired=False), 4, SECOND, is_reversed=n_type)))


def test_a_magnitude_spectrum_ends_its_fid_with_deltas_gaussian():
    path = jeol(v.fids("qf"), True, tail=context("", "gauss : 100[Hz] : 0[s];sinbell_auto;"), paired=False)
    end = nl.re(with_y_axis(path, 4, SECOND)).PROC(1).time_points() / WIDTH[0]
    assert np.exp(-((np.pi * 100 * end) ** 2) / (4 * np.log(2))) == pytest.approx(0.01, abs=0.002)


def test_non_uniform_sampling():
    steps = [0, 1, 2, 3, 5, 7, 8, 11, 14, 17]
    rows = v.fids("states").reshape(-1, 2, v.POINTS[0])[steps].reshape(-1, v.POINTS[0])
    marks = {"sampling": "NUS (Auto)", "Y_ORIG_POINTS": v.POINTS[1]}
    for make in (
        lambda: jeol(rows, True, tail=context(nuslist=[step + 1 for step in steps]), **marks),
        lambda: with_y_axis(jeol(rows, True, **marks), 3, SECOND, [1e3 * step / WIDTH[1] for step in steps]),
    ):
        data = processed(make())
        assert (list(data.ACQUS(2).NUSLIST), data.ACQUS(2).NusTD) == (steps, 2 * v.POINTS[1])
        assert_line_at(data, absorptive=False)
    with pytest.raises(FileError, match="non-uniform"):
        nl.re(jeol(rows, True, **marks))


@pytest.mark.parametrize(
    ("unit", "axis", "program", "expected"),
    [
        (SECOND, {"listed": (10, 50, 400)}, "", ("s", 0.01, 0.05, 0.4)),
        (SECOND, {"ends": (10, 400)}, "tau => y_acq {10[ms], 50[ms], 0.4[s]};", ("s", 0.01, 0.05, 0.4)),
        (SECOND, {"ends": (10, 400)}, "tau => y_acq {10[ms], tau1, 0.4[s]};", ("row", 1, 2, 3)),
        (TESLA, {"ends": (20, 280)}, "g => y_acq 20[mT/m]..0.28[T/m];", ("T/m", 0.02, 0.15, 0.28)),
        (HERTZ, {"ends": (-1e5, 1e5)}, "irr => y_acq -100[Hz]..100[Hz];", ("Hz", -100, 0, 100)),
    ],
)
def test_the_values_of_a_series(unit, axis, program, expected):
    path = jeol(np.multiply.outer([1, 2, 3], v.fids()), True, tail=context(program), paired=False)
    data = processed(with_y_axis(path, 1, unit, **axis))
    assert (data.axis(2).unit, *data.ppm(2)) == pytest.approx(expected)
    assert_line_at(data)


def test_scans_are_averaged_and_the_gain_is_in_decibels():
    members = []
    for scans, gain in ((4, 30), (64, 30), (16, 50)):
        path = jeol(v.fids() * 10 ** (gain / 20), True, scans=scans, total_scans=scans, recvr_gain=gain)
        members.append(nl.re(path))
    heights = [abs(data.SER[0]) / (data.ACQUS(1).NS * data.ACQUS(1).RG) for data in members]
    assert heights == pytest.approx([1e4] * 3)
    assert nl.re(jeol(v.fids("states"), True, scans=8, total_scans=160)).ACQUS(1).NS == 8


def test_real_files(shared_data):
    carbon, proton, delta = (
        nl.xfb(data=nl.re(shared_data / f"wild/jeol/{name}.jdf"))
        for name in ("13c-large-first-order", "1h-fid", "1h-processed")
    )
    for data in (carbon, proton):
        assert abs(data.PROC(1).PH1 + 360 * data.ACQUS(1).DEAD_TIME * data.ACQUS(1).SW_h) < 75
        assert data.MAT.real.min() > -0.01 * data.MAT.real.max()
    assert top(proton) == pytest.approx(top(delta), abs=0.001)
