"""Runs `python -m towtank` in a fork of a server that has done the imports already.

The imports take a second or two, which is more than most commands do. Each command is still a
process of its own, with the caller's folder, environment and standard input, and it ends through
the interpreter's ordinary exit.
"""

import atexit
import contextlib
import gc
import importlib
import os
import pickle
import pkgutil
import runpy
import selectors
import signal
import socket
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

COMMAND = [sys.executable, "-m", "towtank"]
_LAZY = ("scipy.signal", "scipy.io", "h5py", "plotly.graph_objects", "plotly.io", "plotly.offline")
_READ_AT_START = ("PYTHON", "LANG", "LC_", "LD_", "TZ", "OMP_", "OPENBLAS_")


def run_cold(arguments, timeout):
    """The command in a new interpreter."""
    return subprocess.run([*COMMAND, *arguments], capture_output=True, text=True, timeout=timeout)


def run(arguments, timeout):
    """The same as `run_cold`, which takes over where a fork would differ from it."""
    if sys.platform != "linux":
        return run_cold(arguments, timeout)
    door, settings = _server()
    if settings != _start_settings():
        return run_cold(arguments, timeout)
    pairs = [socket.socketpair(), _pipe(), _pipe()]
    with contextlib.ExitStack() as stack:
        line, out, errors = (stack.enter_context(ours) for ours, _ in pairs)
        with pairs[0][1], pairs[1][1], pairs[2][1]:
            socket.send_fds(door, [b"."], [0, *(theirs.fileno() for _, theirs in pairs)])
        line.sendall(pickle.dumps((arguments, str(Path.cwd()), dict(os.environ))))
        texts = _read_all((line, out, errors), timeout)
    if texts is None:
        raise subprocess.TimeoutExpired([*COMMAND, *arguments], timeout)
    return subprocess.CompletedProcess([*COMMAND, *arguments], int(texts[0]), *texts[1:])


def _start_settings():
    """What an interpreter takes on once, as it starts."""
    variables = {name: text for name, text in os.environ.items() if name.startswith(_READ_AT_START)}
    return variables, os.getpriority(os.PRIO_PROCESS, 0), os.sched_getaffinity(0)


@cache
def _server():
    door, theirs = socket.socketpair()
    with theirs:
        # Python fits its streams to the kind of file that it finds, so these are pipes too.
        process = subprocess.Popen(
            [sys.executable, "-P", __file__, str(theirs.fileno())],
            pass_fds=[theirs.fileno()],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
    atexit.register(process.communicate)
    atexit.register(door.close)
    if not door.recv(1):
        raise RuntimeError(f"The warm server did not start:\n{process.stderr.read().decode()}")
    return door, _start_settings()


def _pipe():
    reading, writing = os.pipe()
    return os.fdopen(reading, "rb"), os.fdopen(writing, "wb")


def _read_all(streams, timeout):
    """Each stream's text up to its end, or None if the time runs out."""
    end, read = time.monotonic() + timeout, {stream: bytearray() for stream in streams}
    with selectors.DefaultSelector() as selector:
        for stream in streams:
            selector.register(stream, selectors.EVENT_READ)
        while selector.get_map():
            if time.monotonic() > end:
                return None
            for key, _ in selector.select(end - time.monotonic()):
                read[key.fileobj] += (part := os.read(key.fd, 1 << 16))
                if not part:
                    selector.unregister(key.fileobj)
    return [data.decode().replace("\r\n", "\n").replace("\r", "\n") for data in read.values()]


def _preload():
    import towtank

    ours = (module.name for module in pkgutil.walk_packages(towtank.__path__, "towtank."))
    for name in (*ours, *_LAZY):
        if not name.endswith("__main__"):
            with contextlib.suppress(ImportError):  # the command that needs it will say so
                importlib.import_module(name)
    gc.freeze()  # or each fork's collector would copy every page


def _serve(door):
    """Fork for each request, until the door closes. Only a fork returns, with its request."""
    forks, ended = {}, socket.socketpair()
    ended[1].setblocking(False)
    signal.set_wakeup_fd(ended[1].fileno())
    signal.signal(signal.SIGCHLD, lambda *_: None)
    selector = selectors.PollSelector()
    for each in (door, ended[0]):
        selector.register(each, selectors.EVENT_READ)
    door.sendall(b".")
    while True:
        ready = [key.fileobj for key, _ in selector.select()]
        for pid, line in forks.items():
            if line in ready:  # its caller has given up
                os.kill(pid, signal.SIGKILL)
        if ended[0] in ready:
            ended[0].recv(4096)
            _report_ends(forks, selector)
        if door not in ready:
            continue
        if not (files := socket.recv_fds(door, 1, 4)[1]):
            for pid in forks:
                os.kill(pid, signal.SIGKILL)
            os._exit(0)
        line = socket.socket(fileno=files.pop(1))
        with line.makefile("rb") as stream:
            request = pickle.load(stream)
        if (pid := os.fork()) == 0:
            signal.set_wakeup_fd(-1)
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            for each in (door, line, *ended, *forks.values()):
                each.close()
            return files, *request
        forks[pid] = line
        selector.register(line, selectors.EVENT_READ)
        for file in files:
            os.close(file)


def _report_ends(forks, selector):
    while forks and (found := os.waitpid(-1, os.WNOHANG))[0]:
        with forks.pop(found[0]) as line, contextlib.suppress(OSError):
            selector.unregister(line)
            line.sendall(b"%d" % os.waitstatus_to_exitcode(found[1]))


def _become(files, arguments, folder, environment):
    for number, file in enumerate(files):
        os.dup2(file, number)
        os.close(file)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.path.insert(0, folder)
    sys.argv[1:] = arguments
    runpy.run_module("towtank", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    _preload()
    _become(*_serve(socket.socket(fileno=int(sys.argv[1]))))
