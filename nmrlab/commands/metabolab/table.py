"""The block metabolabCommands: from the spectra to the table and its files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nmrlab.analysis.series import gains
from nmrlab.commands.current import recipe_of, run
from nmrlab.commands.metabolab.spectra import process_as_they_are
from nmrlab.commands.samples.aligning import align
from nmrlab.commands.samples.intensities import bucket, exclude, normalize
from nmrlab.commands.samples.study import Study
from nmrlab.errors import ParameterError, warn
from nmrlab.io.bruker.writer import write_processed
from nmrlab.io.files import make_folder
from nmrlab.io.metabolab.paths import Places
from nmrlab.io.metabolab.script import Block, Script
from nmrlab.io.samples import write_batman, write_samples
from nmrlab.model.dataset import DataSet
from nmrlab.steps.samples.exclusion import Exclusion

_SCALINGS = {"autoScale": "auto", "paretoScale": "pareto", "glogScale": "glog"}
_ENDINGS = {"exportBruker": "Bruker", "exportMatFile": ".mat", "exportBatmanFile": "Batman.csv"}
_STANDARD = (0.3, -0.3)  # ppm
_SEGMENTS = 50


class TableMaking:
    """The switches of one block with the parameters before it. Making this checks them, for so many spectra."""

    def __init__(self, script: Script, switches: Block, values: Block, count: int, places: Places) -> None:
        self.on, self.values, self.files = switches, values, dict[str, Path]()
        for switch in (switch for switch, value in switches.values.items() if value):
            with script.checking(switches.line_of(switch)):
                self._check(switch, count, places)
                for key, note in self._departures(switch):
                    script.notes.append((values.line_of(key), note))

    def _need(self, switch: str, *keys: str) -> None:
        if not any(self.values[key] for key in keys):
            raise ParameterError(f"{switch} needs {' or '.join(keys)} in an earlier metabolabParameters.")

    def _regions(self, stem: str) -> list[tuple[float, float]]:
        starts, stops = self.values[f"{stem}Start"], self.values[f"{stem}Stop"]
        if len(starts) != len(stops):
            raise ParameterError(f"{stem}Start has {len(starts)} values, and {stem}Stop has {len(stops)}.")
        return list(zip(starts, stops, strict=True))

    def _check(self, switch: str, count: int, places: Places) -> None:
        values = self.values
        counted = {"alignTMSP": "alignCSRefSpc", "alignDSS": "alignCSRefSpc", "alignSpc": "alignSpcRef"}
        if (key := (counted | {"noiseFilter": "noiseMinNumSpc"}).get(switch)) and values[key] > count:
            raise ParameterError(f"{key} is {values[key]}, and there are {count} spectra.")
        if switch in _SCALINGS and (
            others := [name for name in _SCALINGS if name != switch and self.on[name]]
        ):
            raise ParameterError(f"{switch} and {others[0]} exclude each other. Switch one off.")
        if switch == "excludeRegions" and not self._regions("exclude"):
            self._need(switch, "excludeStart")
        elif switch == "segmentalAlignment":
            self._regions("segAlign")
        elif switch == "baselineCorrection":
            self._need(
                switch, *(["sblPoints"] if values["baselineSpline"] else ["baselineAuto", "baselineSpline"])
            )
        elif switch == "bucket":
            self._need(switch, "bucketSize", "bucketSizePoints")
        elif switch == "noiseFilter" and (values["noiseStart"] is None) != (values["noiseEnd"] is None):
            raise ParameterError("noiseFilter needs both noiseStart and noiseEnd, or neither.")
        elif switch in _ENDINGS:
            self._need(switch, "exportPathName")
            self._need(switch, "exportFileName")
            name = values["exportFileName"].removesuffix(".mat") + _ENDINGS[switch]
            self.files[switch] = places.target(values["exportPathName"], name)

    def _departures(self, switch: str) -> list[tuple[str, str]]:
        """The keys that a switch reads otherwise than MetaboLab may have, and how."""
        notes = {
            "baselineCorrection": ("sblLinear", "sblLinear is not applied: the spline is cubic."),
            "glogScale": ("glogMinLev", "glogMinLev is not applied: what it does is not known."),
            "noiseFilter": ("noiseThreshold", "noiseThreshold is taken in standard deviations of the noise."),
        }
        return [notes[switch]] if switch in notes and self.values[notes[switch][0]] else []

    def _correct_baselines(self, members: Sequence[DataSet]) -> None:
        for member in members:
            proc = member.PROC(1)
            proc.ABS = "spline" if self.values["baselineSpline"] else "flatt"
            if proc.ABS == "spline":
                proc.BSL_POINTS = [proc.axis().ppm_at(point - 1) for point in self.values["sblPoints"]]
                proc.BSL_AVERAGE_POINTS = self.values["sblAveragePoints"] or "auto"
        process_as_they_are(members)

    def _align(self, members: Sequence[DataSet]) -> None:
        values, study = self.values, Study("align", members)
        point = -study.axis.step
        if self.on["alignSpc"]:
            like = members[values["alignSpcRef"] - 1]
            align("spectra", like=like, limit=point * values["alignSpcMaxShift"], data=members)
        if self.on["segmentalAlignment"]:
            by_length = values["segAlignPoints"] and max(
                1, int(study.used().sum()) // values["segAlignPoints"]
            )
            regions = self._regions("segAlign") or values["segAlignSegments"] or by_length or _SEGMENTS
            limit = values["segAlignMaxShift"] and point * values["segAlignMaxShift"]
            align("segments", regions, limit=limit, data=members)

    def _bucket_options(self) -> dict[str, Any]:
        values, options = self.values, dict[str, Any](points=1)
        if self.on["bucket"]:
            options = (
                {"width": width}
                if (width := values["bucketSize"])
                else {"points": values["bucketSizePoints"]}
            )
        if self.on["noiseFilter"]:
            region = None if values["noiseStart"] is None else (values["noiseStart"], values["noiseEnd"])
            options |= {
                "noise": values["noiseThreshold"],
                "noise_region": region,
                "least": values["noiseMinNumSpc"],
            }
        if self.on["glogScale"]:
            options |= {"lam": values["glogLambda"], "y0": values["glog_y0"]}
        return options | {"scaling": next((word for name, word in _SCALINGS.items() if self.on[name]), None)}

    def run(self, members: Sequence[DataSet]) -> None:
        on, values, several = self.on, self.values, len(members) > 1
        if on["baselineCorrection"]:
            self._correct_baselines(members)
        if several and (on["alignTMSP"] or on["alignDSS"]):
            like, limit = (
                members[values["alignCSRefSpc"] - 1],
                -members[0].axis().step * values["alignCSMaxShift"],
            )
            align("spectra", _STANDARD, like=like, limit=limit, data=members)
        if on["excludeRegions"]:
            half = -members[0].axis().step / 2  # MetaboLab takes in the point that is nearest to each limit
            exclude([(max(ends) + half, min(ends) - half) for ends in self._regions("exclude")], data=members)
        if several:
            self._align(members)
        if on["pqnScaling"] or on["tsaScaling"]:
            normalize("pqn" if on["pqnScaling"] and several else "total", data=members)
        elif differing := gains(members)[1]:
            warn(f"The spectra differ in {differing}, and the script does not normalise them.")
        table = bucket(**self._bucket_options(), data=members)
        for switch, file in self.files.items():
            make_folder(file.parent)
            if switch == "exportBruker":
                _export_bruker(file, members)
            else:
                (write_samples if switch == "exportMatFile" else write_batman)(file, table)
            print(f"Wrote {file}")


def _export_bruker(folder: Path, members: Sequence[DataSet]) -> None:
    """Aligned and normalised, with nothing cut out. The integers of all are on one scale, as MetaboLab's are."""
    top = max(Study("exportBruker", members).each(lambda line: float(abs(line).max()), Exclusion))
    places: set[str] = set()  # in lower case, since Windows and macOS ignore case
    for row, member in enumerate(members, 1):
        whole, source = member.copy(), Path(member.history.steps[0].arguments["path"])
        with whole.step("exclude"):
            whole.PROC(1).EXCLUDE = ()
            whole.set_spectrum(run(recipe := recipe_of(whole)), recipe)
        place = folder / source.parent.name / source.name.removesuffix(".fid")
        if str(place).lower() in places:
            place = folder / f"{source.parent.name}_{row}" / place.name
        places.add(str(place).lower())
        make_folder(place.parent)
        write_processed(place, whole, as_folder=True, top=2 * top)
