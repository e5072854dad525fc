"""The time that a JBD poll takes at 9600 baud, for `cellwire read` and for a bare loop."""

import os
import select
import subprocess
import time
import tty
from collections.abc import Callable
from multiprocessing import get_context

BYTE_S = 10 / 9600
POLLS = 30
ROUNDS = 5
BASIC_INFO = bytes.fromhex("DD A5 03 00 FF FD 77")
CELLS = bytes.fromhex("DD A5 04 00 FF FC 77")
MODEL = bytes.fromhex("DD A5 05 00 FF FB 77")
REQUEST_BYTES = len(BASIC_INFO)

Replies = dict[bytes, bytes]


def read_exactly(port: int, size: int) -> bytes:
    data = b""
    while len(data) < size:
        data += os.read(port, size - len(data))
    return data


def open_raw(path: str) -> int:
    port = os.open(path, os.O_RDWR | os.O_NOCTTY)
    tty.setraw(port)
    return port


def simulated_replies(cellwire: str) -> Replies:
    """Four cells make a short poll, in which a host's overhead shows most."""
    command = [cellwire, "simulate", "jbd", "--cells", "4"]
    replies = {}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as board:
        try:
            assert board.stdout
            port = open_raw(board.stdout.readline().decode().strip())
            for request in (BASIC_INFO, CELLS, MODEL):
                os.write(port, request)
                header = read_exactly(port, 4)
                replies[request] = header + read_exactly(port, header[3] + 3)
            os.close(port)
        finally:
            board.kill()
    return replies


def serve(port: int, replies: Replies, host_is_running: Callable[[], bool]) -> float:
    """Plays the board, and gives the mean time from one poll to the next, after the first.

    The simulator's own pacing has a timer of 1 ms, which would round a host's overhead away.
    """
    starts = []
    while host_is_running():
        if not select.select([port], [], [], 0.1)[0]:
            continue
        request = read_exactly(port, REQUEST_BYTES)
        asked = time.monotonic()
        if request == BASIC_INFO:
            starts.append(asked)
        if request not in replies:
            raise SystemExit(f"the host sent an unexpected request: {request.hex(' ')}")
        for position, byte in enumerate(replies[request], start=REQUEST_BYTES + 1):
            time.sleep(max(0, asked + position * BYTE_S - time.monotonic()))
            os.write(port, bytes([byte]))
    if len(starts) != POLLS:
        raise SystemExit(f"the host began {len(starts)} polls, not {POLLS}")
    return (starts[-1] - starts[1]) / (POLLS - 2)


def bare_loop(path: str, replies: Replies) -> None:
    port = open_raw(path)
    for request in (BASIC_INFO, CELLS) * POLLS:
        os.write(port, request)
        read_exactly(port, len(replies[request]))


def time_bare_loop(port: int, path: str, replies: Replies) -> float:
    host = get_context("fork").Process(target=bare_loop, args=(path, replies), daemon=True)
    host.start()
    return serve(port, replies, host.is_alive)


def time_cellwire(cellwire: str, port: int, path: str, replies: Replies) -> float:
    command = [cellwire, "read", path, "-p", "jbd", f"-n{POLLS}", "--interval=0s", "--format=json"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as host:
        period = serve(port, replies, lambda: host.poll() is None)
    if host.returncode:
        raise SystemExit(f"read ended with status {host.returncode}")
    return period


def seconds(cellwire: str) -> tuple[float, float, float]:
    """Our best round, the bare loop's best round, and the time that the bytes alone take."""
    replies = simulated_replies(cellwire)
    port, far_end = os.openpty()
    path = os.ttyname(far_end)
    ours, bare = [], []
    for _ in range(ROUNDS):
        ours.append(time_cellwire(cellwire, port, path, replies))
        bare.append(time_bare_loop(port, path, replies))
    wire = sum(REQUEST_BYTES + len(replies[request]) for request in (BASIC_INFO, CELLS)) * BYTE_S
    return min(ours), min(bare), wire
