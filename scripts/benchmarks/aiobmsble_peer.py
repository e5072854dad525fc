"""Prints the nanoseconds that aiobmsble takes for the JBD reply in the argument, with no radio."""

import sys
import timeit

from aiobmsble.bms.jbd_bms import BMS
from bleak.backends.device import BLEDevice


def main(reply: bytearray) -> None:
    board = BMS(BLEDevice("00:00:00:00:00:01", "JBD", {"path": "/none"}))
    board._valid_reply = 0x03

    def decode() -> object:
        board._notification_handler(None, reply)
        return BMS._decode_data(BMS._FIELDS, board._msg)["voltage"]

    if decode() != 13.22:
        raise SystemExit("aiobmsble did not decode the reply")
    print(min(timeit.repeat(decode, number=1000, repeat=25)) * 1e9 / 1000)


if __name__ == "__main__":
    main(bytearray.fromhex(sys.argv[1]))
