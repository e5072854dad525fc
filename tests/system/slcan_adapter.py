"""An slcan adapter on a pseudo-terminal, and the CAN bus behind it. It shares no code with ours."""

import fcntl
import os
import select
import struct
import threading
import time
import tty
from contextlib import suppress

RATES = [10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000, 800_000, 1_000_000]
DONE, REFUSED = b"\r", b"\a"
# Linux's request for `struct termios2`, whose last word is the output speed.
TCGETS2 = 0x802C542A

# 26.4 V and 50 %, and 12.5 A above the wire's zero.
STATUS = "t2F4808011D1032000000"
VOLTAGES = "t4F48E70C04E10C050000"
TEMPERATURES = "t5F484600450145000000"
LOW_SOC = "t7F480000100000000000"
CAPACITY = "T18F128F48EE02E80310272C01"
HEALTHY = [STATUS, VOLTAGES, TEMPERATURES]


class Adapter:
    """The board sends `frames` ten times a second, and a test may change them meanwhile.

    | Firmware  | Answers     | Silent mode                      |
    | lawicel   | CR or BEL   | L                                |
    | no-silent | CR or BEL   | None, and it ignores any M       |
    | quiet     | Nothing     | L                                |
    | canable   | Only V      | M1, then O                       |
    | nameless  | Nothing     | M1, then O: a CANable without V  |
    """

    def __init__(self, firmware, frames=HEALTHY, bit_rate=250_000, is_alone=False):
        self.firmware, self.frames = firmware, frames
        self.bus_rate, self.is_alone = bit_rate, is_alone
        self.is_open = self.is_silent = self.is_done = False
        self.rate = None
        self.commands, self.transmitted = [], []
        # The bit rates at which it has been on the bus and acknowledged.
        self.active_rates = set()
        # Sent ahead of the first answer, as from a buffer.
        self.kept = []
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        os.set_blocking(self.master, False)
        self.path = os.ttyname(self.slave)
        self.link = f"slcan:{self.path}"
        self.thread = threading.Thread(target=self.run)
        self.thread.start()

    def close(self):
        self.is_done = True
        self.thread.join()
        os.close(self.master)
        os.close(self.slave)

    def serial_speed(self):
        """In baud. `tcgetattr` would only say that the speed was given as a number."""
        settings = fcntl.ioctl(self.slave, TCGETS2, bytes(44))
        return struct.unpack_from("I", settings, 40)[0]

    def send(self, lines):
        self.write("".join(f"{line}\r" for line in lines).encode())

    def write(self, data):
        with suppress(BlockingIOError):
            os.write(self.master, data)

    def run(self):
        pending, due = b"", time.monotonic()
        while not self.is_done:
            if select.select([self.master], [], [], 0.01)[0]:
                *commands, pending = (pending + os.read(self.master, 4096)).split(b"\r")
                for command in commands:
                    self.send(self.kept)
                    self.kept = []
                    self.write(self.obey(command.decode("latin-1")))
                    self.commands.append(command.decode("latin-1"))
            if time.monotonic() >= due:
                due = time.monotonic() + 0.1
                if self.is_open and self.rate == self.bus_rate:
                    is_stuck = self.is_alone and self.is_silent
                    self.send(self.frames[:1] * 5 if is_stuck else self.frames)

    def obey(self, command):
        has_modes = self.firmware in ("canable", "nameless")
        answer = DONE
        if has_modes and not command and self.commands:
            # The firmware parses whatever its buffer still holds.
            command = self.commands[-1]
        if command.startswith("t") and self.is_open:
            self.transmitted.append(command)
        elif command == "C":
            answer = DONE if self.is_open else REFUSED
            self.is_open = False
        elif command == "V":
            answer = b"V1013\r"
            if self.firmware == "canable":
                return b"9fddea4 github.com/normaldotcom/canable-fw.git\r"
        elif self.is_open:
            answer = REFUSED
        elif command.startswith("S"):
            self.rate = 750_000 if has_modes and command == "S7" else RATES[int(command[1])]
        elif command == "O":
            self.is_open = True
            self.is_silent &= has_modes
            if not self.is_silent:
                self.active_rates.add(self.rate)
        elif command == "L" and self.firmware in ("lawicel", "quiet"):
            self.is_open = self.is_silent = True
        elif command.startswith("M") and has_modes:
            self.is_silent = command == "M1"
        elif not (command.startswith("M") and self.firmware == "no-silent"):
            answer = REFUSED
        return answer if self.firmware in ("lawicel", "no-silent") else b""
