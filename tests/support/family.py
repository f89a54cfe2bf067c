"""A service's processes, as Linux lists them."""

from pathlib import Path


def descendants(pid):
    try:
        tasks = list(Path(f"/proc/{pid}/task").glob("*/children"))
        children = [int(child) for task in tasks for child in task.read_text().split()]
    except OSError:
        return []
    return children + [each for child in children for each in descendants(child)]


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def doing(job, service):
    """The id of the process for a job, whose name ends its command line."""
    ending = b"\0%s\0" % job.encode()
    (pid,) = (
        pid
        for pid in descendants(service.pid)
        if alive(pid) and Path(f"/proc/{pid}/cmdline").read_bytes().endswith(ending)
    )
    return pid
