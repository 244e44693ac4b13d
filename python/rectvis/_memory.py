"""How much memory a result may take. Linux grants far more than it has, and then kills the process."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_GROUPS = Path("/sys/fs/cgroup")
# The limit, the use, and the part of that use which is cache, in each version of control groups.
_VERSION_1 = ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file")
_VERSION_2 = ("memory.max", "memory.current", "inactive_file")


def available() -> int:
    """The bytes that this process can still take, as far as the system tells."""
    room = [sys.maxsize]
    with suppress(AttributeError, OSError, ValueError):
        room.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError):
        room.append(_entry(Path("/proc/meminfo"), "MemAvailable:") * 1024)
    with suppress(OSError, ValueError):
        room.extend(room_in_groups(Path("/proc/self/cgroup").read_text(), _GROUPS))
    return max(min(room), 0)


def room_in_groups(membership: str, root: Path) -> Iterator[int]:
    """What is left of each limit on the control groups of a process, as in a container or a batch job."""
    for line in membership.splitlines():
        _, controllers, path = line.split(":", 2)
        if controllers not in ("", "memory"):
            continue
        limit, used, cache = _VERSION_1 if controllers else _VERSION_2
        own = Path(path.lstrip("/"))
        for group in (root / controllers / name for name in (own, *own.parents)):
            with suppress(OSError, ValueError):
                free = int((group / limit).read_text()) - int((group / used).read_text())
                yield free + _entry(group / "memory.stat", cache)


def _entry(file: Path, name: str) -> int:
    found = re.search(rf"^{name}\s+(\d+)", file.read_text(), re.MULTILINE)
    if found is None:
        raise ValueError(f"{file} has no {name}")
    return int(found[1])
