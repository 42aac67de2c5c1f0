"""How much memory this process may take, and the control groups that limit it."""

import os
import sys
from contextlib import suppress
from pathlib import Path

_CONTROL_GROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
_PAGES = Path("/proc/self/statm")


def memory_limit() -> int:
    """The least of the machine's memory, its container's limit and the process's, in bytes."""
    limits = [sys.maxsize, *_container_limits()]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    return min(spare_address_space(), *(limit for limit in limits if limit > 0))


def spare_address_space() -> int:
    """The bytes that this process's limit, if it has one, leaves beside what it has mapped."""
    limit = -1
    with suppress(ImportError):
        import resource  # absent on Windows

        limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if not 0 < limit < sys.maxsize:
        return sys.maxsize
    with suppress(OSError, ValueError):
        limit -= int(_PAGES.read_text().split()[0]) * resource.getpagesize()
    return max(limit, 0)


def _container_limits() -> list[int]:
    limits = []
    for group in control_groups("memory"):
        for file in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):  # "max" stands for no limit
                limits.append(int((group / file).read_text()))
    return limits


def control_groups(controller: str) -> set[Path]:
    """The folders of this process's control groups and of those above them, in both versions.

    A container may see its own group as the root, so the roots are always among them.
    """
    folders = {_CONTROL_GROUPS, _CONTROL_GROUPS / controller}
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            # Version 2 has one hierarchy, which lists no controllers.
            if not controllers or controller in controllers.split(","):
                group = Path(name.lstrip("/"))
                for root in {controllers, controllers and controller}:
                    folders |= {_CONTROL_GROUPS / root / each for each in (group, *group.parents)}
    return folders
