"""Times whole sittings beside an earlier commit, in one run: `python benchmarks/sitting.py [COMMIT]`.

Each sitting has a process of its own, so imports count, and its peak memory is that process's.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from cases.real import DATA

import nmrlab as nl

ROOT = Path(__file__).resolve().parents[1]
RELEASED = "223b8e9"
# The data, the commands that start the sitting, and the dimension that is phased.
SITTINGS = {
    "2d": ("bruker/2d-15n-hsqc-ubiquitin", ["xfb()", "wavewat()", "lpsvd2(dim=2)"], 2),
    "3d-strip": ("nmrpipe/3d-hnco-ubiquitin-interferogram", ["tf()", "lpsvd2(dim=2)", "lpsvd2(dim=3)"], 3),
    "long-lp": ("bruker/2d-noesy-tppi-mc2", ["xfb()"], 2),
}


def sitting(name):
    """Seconds in all and for the slowest undo or redo, and the peak of resident memory in MB."""
    path, opening, dim = SITTINGS[name]
    nl.re(DATA / path)
    if name == "3d-strip":
        nl.edp(1, STRIP=(101, 140))
    turn, times = f"phasend(3, 0, dim={dim})", []
    for line in [
        *opening,
        turn,
        "absc()",
        "denoise()",
        "denoise(thr=4)",
        "undo()",
        "redo()",
        turn,
        "undo()",
        opening[0],
    ]:
        start = time.perf_counter()
        exec(line, dict(vars(nl)))
        times.append((line, time.perf_counter() - start))
    undo = max(seconds for line, seconds in times if line in ("undo()", "redo()"))
    return sum(seconds for _, seconds in times), undo, peak_mb()


def peak_mb():
    """Of resident memory; not measured on Windows."""
    if sys.platform == "win32":
        return float("nan")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)


def first_xfb(shape):
    """Median seconds for the first xfb of a data set."""
    fid, times = np.random.default_rng(0).normal(size=shape) + 0j, []
    for _ in range(40):
        data = nl.DataSet.from_fid(fid, 5000, 600)
        for proc in data.PROC:
            proc.update({"WDWF": "qsine", "PH0": 30})
        start = time.perf_counter()
        nl.xfb(data)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def measure(source, call, script=__file__):
    """The value of a call of a script's functions, with the nmrlab that lies in a folder."""
    environment = os.environ | {"PYTHONPATH": str(source)}
    output = subprocess.run(
        [sys.executable, script, "--call", call], env=environment, capture_output=True, check=True
    )
    return json.loads(output.stdout.splitlines()[-1])


@contextmanager
def source_of(commit):
    """A folder with the nmrlab of a commit. It and ours are compiled."""
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.run(
            ["git", "archive", commit, "nmrlab"], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x", "-C", earlier], input=archive.stdout, check=True)
        subprocess.run([sys.executable, "-m", "compileall", "-q", earlier, ROOT / "nmrlab"], check=True)
        yield earlier


def main(commit=RELEASED):
    if not DATA.is_dir():
        raise SystemExit(f"No {DATA}; set NMRLAB_TEST_DATA.")
    with source_of(commit) as earlier:
        for shape in ((32768,), (256, 1024)):
            runs = [[measure(source, f"first_xfb({shape})") for source in (ROOT, earlier)] for _ in range(3)]
            ours, theirs = 1e3 * np.median(runs, axis=0)
            print(
                f"first xfb, {shape}: {ours:.1f} ms, {commit} {theirs:.1f} ms, {theirs / ours:.2f}x",
                flush=True,
            )
        for name in SITTINGS:
            runs = [
                [measure(source, f"sitting({name!r})") for source in (ROOT, earlier)]
                for _ in range(5 if name == "2d" else 1)
            ]
            (total, undo, memory), old = np.median(runs, axis=0)
            print(
                f"{name:9} {total:5.2f} s, {commit} {old[0]:5.1f} s, {old[0] / total:4.1f}x;  "
                f"undo {1e3 * undo:.1f} ms, {old[1] / undo:.0f}x;  "
                f"peak memory {memory:.0f} MB, {commit} {old[2]:.0f} MB",
                flush=True,
            )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--call"]:
        warnings.simplefilter("ignore")
        print(json.dumps(eval(sys.argv[2])))
    else:
        main(*sys.argv[1:])
