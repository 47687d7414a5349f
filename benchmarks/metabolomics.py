"""Sets of 1D spectra: reading and transforming beside nmrglue, and from many folders to the table.

`python benchmarks/metabolomics.py 100` takes 100 spectra in place of 1,000.
"""

import contextlib
import io
import shutil
import sys
import tempfile
import threading
import time
from pathlib import Path

import nmrglue as ng
from cases.real import DATA
from timing import compare, memory_mb

import nmrlab as nl

SOY = DATA / "wild/soy"
SIZE = 131072  # as stored with these data
BUDGET_MB = 1024  # half of what 1,000 spectra take


def ours():
    nl.clear()
    with contextlib.redirect_stdout(io.StringIO()):
        nl.relist(SOY)
        return nl.xfall()


def bare_loop():
    """No window, no phases and no checks."""
    fids = (ng.varian.read(folder)[1] for folder in sorted(SOY.iterdir()))
    return [ng.proc_base.fft(ng.proc_base.zf_size(fid, SIZE)) for fid in fids]


@contextlib.contextmanager
def watching_memory():
    seen, done = [memory_mb()], threading.Event()

    def watch():
        while not done.wait(0.05):
            seen.append(memory_mb())

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield seen
    finally:
        done.set()


def to_table(folders, output):
    """Print the time of each command and the memory, and return the seconds in all."""
    nl.clear()
    commands = {
        "relist": lambda: nl.relist(folders),
        "xfall": nl.xfall,
        "align": nl.align,
        "exclude": lambda: nl.exclude([(100, 9.5), (2.55, 2.42), (0.5, -100)]),
        "normalize": nl.normalize,
        "bucket": lambda: nl.writetable(output, nl.bucket(0.01)),
    }
    times, cpu = {}, time.process_time()
    with watching_memory() as seen, contextlib.redirect_stdout(io.StringIO()):
        for name, command in commands.items():
            start = time.perf_counter()
            command()
            times[name] = time.perf_counter() - start
    total, parts = sum(times.values()), ", ".join(f"{name} {each:.1f}" for name, each in times.items())
    print(
        f"{len(folders):5} spectra to the table: {total:.1f} s ({parts}), CPU {time.process_time() - cpu:.1f} s; "
        f"memory grew by {max(seen) - seen[0]:.0f} MB with USE_RAM = {nl.NMRPAR.USE_RAM:g}"
    )
    return total


def main():
    if not SOY.is_dir():
        return print(f"No data in {SOY}; set NMRLAB_TEST_DATA.")
    ours(), bare_loop()
    compare("relist and xfall of 28 soy extracts, checks included", ours, bare_loop, 7)
    count, sources = int(sys.argv[1]) if sys.argv[1:] else 1000, sorted(SOY.iterdir())
    times = []
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch, f"sample{number}.fid") for number in range(count)]
        for number, folder in enumerate(folders):
            folder.mkdir()
            for file in sources[number % len(sources)].iterdir():
                shutil.copyfile(file, folder / file.name)
        for size in (count // 4, count):
            nl.NMRPAR.USE_RAM = BUDGET_MB * size / 1000  # so that both put the same share on disk
            times.append(to_table(folders[:size], Path(scratch, "table.csv")))
    print(f"Four times the spectra take {times[1] / times[0]:.1f} times as long.")


if __name__ == "__main__":
    main()
