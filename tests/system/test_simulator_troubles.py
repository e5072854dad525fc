"""The simulator's bridge, as a plain socket sees it, and `read` through it."""

import socket

from support import LOOPBACK, PATIENCE_S

ANY_PORT = f"tcp:{LOOPBACK}:0"
ASK_STATE = bytes.fromhex("DD A5 03 00 FF FD 77")


def connect(board):
    return socket.create_connection((LOOPBACK, board.port), PATIENCE_S)


def ask_and_leave(board):
    with connect(board) as client:
        client.sendall(ASK_STATE)
        client.shutdown(socket.SHUT_WR)
        assert client.recv(512) == b""


def test_a_buffering_bridge_hands_on_a_reply_that_read_does_not_show(cellwire, simulate):
    board = simulate("jbd", "--listen", ANY_PORT, "--fault", "buffer,delay=400ms")
    ask_and_leave(board)
    with connect(board) as client:
        assert client.recv(512).startswith(b"\xdd\x03")

    ask_and_leave(board)
    assert cellwire.read(board.link, "jbd")["soc_pct"] == 72


def test_an_idle_bridge_hangs_up_and_read_misses_no_poll(cellwire, simulate):
    board = simulate("jbd", "--listen", ANY_PORT, "--fault", "idle=500ms")
    with connect(board) as client:
        assert client.recv(512) == b""

    readings = cellwire.json("read", board.link, "-p", "jbd", "-n", 3, "-i", "1500ms")
    assert ["gap_s" in reading for reading in readings] == [False] * 3
