"""A battery's Bluetooth module: a bridge to a simulated pack, with the habits of real ones."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field

ADDRESS = "F0:F1:F2:F3:F4:F5"
PIECE_BYTES = 20
KEY, RANDOM, PASSWORD = 0x15, 0x17, 0x18


def module_frame(command: int, *data: int) -> bytes:
    body = bytes([command, len(data), *data])
    return b"\xff\xaa" + body + bytes([sum(body) % 256])


@dataclass
class Module:
    """Tests may change a field while it runs."""

    port: int
    address: str = ADDRESS
    name: str | None = "Van"
    rssi: int = -60
    service: str = "ff00"
    # Each is a UUID and BlueZ's flags.
    characteristics: tuple[tuple[str, list[str]], ...] = (
        ("ff01", ["read", "notify"]),
        ("ff02", ["write", "write-without-response"]),
    )
    advertises_service: bool = True
    in_range: bool = True
    # None has no login at all, and "" a login without a password.
    password: str | None = None
    wants_pairing: bool = False
    piece_bytes: int = PIECE_BYTES
    # How many times the piece at an index of a reply is sent.
    copies: Callable[[int], int] = lambda _: 1
    # Sent before each reply.
    chatter: bytes = b""
    # Changes what the pack replies.
    rewrite: Callable[[bytes], bytes] = lambda reply: reply
    # Until the next connection.
    is_mute: bool = False
    written: list[bytes] = field(default_factory=list)
    logins: int = 0

    async def connect(self, notify: Callable[[bytes], None]) -> None:
        self.notify, self.is_mute, self.is_locked = notify, False, bool(self.password)
        self.random = 0x62
        reader, self.pack = await asyncio.open_connection("127.0.0.1", self.port)
        self.relay = asyncio.create_task(self.pass_replies(reader))

    def disconnect(self) -> None:
        self.relay.cancel()
        self.pack.close()

    async def pass_replies(self, reader: asyncio.StreamReader) -> None:
        while reply := self.rewrite(await reader.read(4096)):
            if self.chatter:
                self.notify(self.chatter)
            for index, at in enumerate(range(0, len(reply), self.piece_bytes)):
                for _ in range(self.copies(index)):
                    self.notify(reply[at : at + self.piece_bytes])

    def write(self, data: bytes) -> None:
        self.written.append(data)
        if self.is_mute:
            return
        if self.wants_pairing:
            if data.startswith(b"\xff\xaa"):
                self.notify(data)
        elif self.password is not None and data.startswith(b"\xff\xaa"):
            if data == module_frame(data[2], *data[4:-1]):
                answer = module_frame(data[2], self.answer(data[2], data[4:-1]))
                for _ in range(self.copies(0)):
                    self.notify(answer)
        elif not self.is_locked:
            self.pack.write(data)

    def answer(self, command: int, data: bytes) -> int:
        if command == KEY:
            return 1 if data != b"000000" else 0 if self.password else 2
        if command == RANDOM:
            self.random = (self.random + 77) % 256
            return self.random
        address = bytes.fromhex(self.address.replace(":", ""))
        text = bytes((b - self.random) % 256 ^ a for a, b in zip(address, data, strict=True))
        self.logins += 1
        self.is_locked = text != (self.password or "").encode()
        return int(self.is_locked)
