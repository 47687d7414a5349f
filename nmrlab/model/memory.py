"""How much memory this process can have."""

import math
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def _group_caps() -> list[int]:
    """The limits in bytes of this process's Linux control group and of those around it."""
    caps = []
    with suppress(OSError, ValueError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, group = line.split(":", 2)
            if name := {"": "memory.max", "memory": "memory.limit_in_bytes"}.get(controller):
                inner = Path(group.lstrip("/"))
                for folder in (inner, *inner.parents):
                    with suppress(OSError, ValueError):
                        caps.append(int(Path("/sys/fs/cgroup", controller, folder, name).read_text()))
    return caps


def _caps() -> list[float]:
    """The limits in MB that ulimit, a container or a batch queue has set."""
    caps = list(_group_caps())
    if sys.platform != "win32":
        import resource

        caps += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return [cap / 2**20 for cap in caps if cap > 0]


def machine_memory() -> float:
    """Physical memory in MB, or a lower cap on this process; infinity where the system does not tell."""
    if sys.platform == "win32":
        import ctypes

        status = (ctypes.c_uint64 * 8)(64)  # a MEMORYSTATUSEX: its size, then the physical bytes
        return status[1] / 2**20 if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else math.inf
    try:
        return min([os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**20, *_caps()])
    except (AttributeError, ValueError, OSError):
        return math.inf
