"""Usage: modbus_server.py PORT|mbap:PORT|PATH ADDRESS REGISTERS

A pymodbus server: RTU, or with `mbap:` Modbus TCP.
REGISTERS is JSON: a list of [first register, [word, ...]].
"""

import asyncio
import json
import sys

from pymodbus import FramerType
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from support import LOOPBACK


async def serve(where, address, registers):
    runs = [
        SimData(first, values=words, datatype=DataType.REGISTERS)
        for first, words in json.loads(registers)
    ]
    device = SimDevice(int(address), runs)
    if where.startswith("mbap:"):
        server = ModbusTcpServer(device, address=(LOOPBACK, int(where.removeprefix("mbap:"))))
    elif where.isdigit():
        server = ModbusTcpServer(device, framer=FramerType.RTU, address=(LOOPBACK, int(where)))
    else:
        server = ModbusSerialServer(device, framer=FramerType.RTU, port=where, baudrate=9600)
    await server.serve_forever(background=True)
    print("ready", flush=True)
    await server.serving


if __name__ == "__main__":
    asyncio.run(serve(*sys.argv[1:]))
