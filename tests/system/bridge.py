"""A serial-to-network bridge on loopback, whose cable and network a test can spoil."""

import contextlib
import ctypes
import select
import socket
import struct
import threading

from support import LOOPBACK

SO_ATTACH_FILTER = 26
SO_DETACH_FILTER = 27
# The classic BPF program "ret #0", which makes the kernel drop every packet unacknowledged.
DROP_ALL = struct.pack("HBBI", 0x06, 0, 0, 0)
JBD_WRITE = b"\xdd\x5a"


class Bridge:
    """Passes bytes between its clients and the simulator at `board`, which may be changed.

    `rewrite` gets each reply and returns what the client gets in its place.
    """

    def __init__(self, board):
        self.board = board
        self.rewrite = lambda reply: reply
        self.before_reply = lambda client, request: None
        self.requests = []
        self.server = socket.create_server((LOOPBACK, 0))
        self.link = f"tcp:{LOOPBACK}:{self.server.getsockname()[1]}"
        threading.Thread(target=self.accept, daemon=True).start()

    def close(self):
        self.server.shutdown(socket.SHUT_RDWR)
        self.server.close()

    def writes(self):
        return [it.hex(" ").upper() for it in self.requests if it.startswith(JBD_WRITE)]

    def accept(self):
        with contextlib.suppress(OSError):
            while True:
                client, _ = self.server.accept()
                threading.Thread(target=self.serve, args=[client], daemon=True).start()

    def serve(self, client):
        with client, contextlib.suppress(OSError):
            while request := client.recv(512):
                self.requests.append(request)
                reply = self.rewrite(self.ask(request))
                self.before_reply(client, request)
                client.sendall(reply)

    def ask(self, request):
        with socket.create_connection((LOOPBACK, self.board.port)) as line:
            line.sendall(request)
            return line.recv(512) if select.select([line], [], [], 0.4)[0] else b""


def lose_packets(connection):
    program = ctypes.create_string_buffer(DROP_ALL)
    option = struct.pack("HP", 1, ctypes.addressof(program))
    connection.setsockopt(socket.SOL_SOCKET, SO_ATTACH_FILTER, option)


def deliver_packets(connection):
    connection.setsockopt(socket.SOL_SOCKET, SO_DETACH_FILTER, 0)


def jbd_showing(fets, protections=0):
    """Rewrites a JBD board's state to show these FET bits, and these protections too."""

    def rewrite(reply):
        if not reply.startswith(b"\xdd\x03\x00"):
            return reply
        body = bytearray(reply[2:-3])
        body[18] |= protections >> 8
        body[19] |= protections & 0xFF
        body[22] &= fets
        return reply[:2] + body + struct.pack(">H", -sum(body) & 0xFFFF) + reply[-1:]

    return rewrite
