"""Timing nmrlab beside a peer."""

import contextlib
import statistics
import time
from pathlib import Path

from nmrlab.commands.current import KEPT


def seconds(function):
    """The time of one call, which finds nothing kept from an earlier one."""
    KEPT.clear()
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def memory_mb():
    """What the process holds apart from mapped files, which the system can take back. Linux only."""
    with contextlib.suppress(OSError):
        return int(Path("/proc/self/status").read_text().split("RssAnon:")[1].split()[0]) / 1024
    return float("nan")


def compare(label, ours, peer, repeats, peer_name="nmrglue", peer_scale=1.0):
    """Print median times, taken in turn so that both meet the same load, and return peer / ours.

    `peer_scale` multiplies the peer's time when it is run on a sample of the work.
    """
    times = {ours: [], peer: []}
    for _ in range(repeats):
        for function, samples in times.items():
            samples.append(seconds(function))
    our_time, peer_time = (1e3 * statistics.median(samples) for samples in times.values())
    peer_time *= peer_scale
    ratio = peer_time / our_time
    print(f"{label:64} nmrlab {our_time:7.1f} ms  {peer_name} {peer_time:7.1f} ms  {ratio:5.1f}x", flush=True)
    return ratio
