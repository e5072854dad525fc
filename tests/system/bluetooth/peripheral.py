"""Usage: python -m bluetooth.peripheral PORT PASSWORD READY_FILE

Gives the kernel a virtual adapter, with a JBD module in its range that bridges to the simulated
pack on PORT. SIGUSR1 makes the module drop its link.
"""

import asyncio
import signal
import sys
from pathlib import Path

from bumble.controller import Controller
from bumble.core import UUID
from bumble.core import AdvertisingData as Ad
from bumble.device import Device
from bumble.gatt import Characteristic, CharacteristicValue, Service
from bumble.hci import Address, LeFeatureMask
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport import open_transport
from bumble.transport.common import AsyncPipeSink

from .module import Module


class Link(LocalLink):
    """Labels data with the address that its connection was made from: BlueZ uses the public one."""

    def send_acl_data(self, sender, destination, transport, data):
        peer = self.find_le_controller(destination)
        connection = sender.le_connections.get(destination)
        if peer and connection:
            asyncio.get_running_loop().call_soon(
                peer.on_link_acl_data, connection.self_address, transport, data
            )


async def serve(device: Device, module: Module) -> None:
    # One queue keeps the pieces and the events in their order.
    work = asyncio.Queue()
    flags = Characteristic.Properties
    notify = Characteristic("ff01", flags.READ | flags.NOTIFY, Characteristic.READABLE, b"")
    value = CharacteristicValue(write=lambda _, data: module.write(data))
    write = Characteristic("ff02", flags.WRITE_WITHOUT_RESPONSE, Characteristic.WRITEABLE, value)
    device.add_service(Service(module.service, [notify, write]))

    def on_disconnection(_):
        print("disconnect", flush=True)
        module.disconnect()

    def on_connection(connection):
        print("connect", flush=True)
        connection.on("disconnection", on_disconnection)
        work.put_nowait(
            module.connect(lambda piece: work.put_nowait(device.notify_subscribers(notify, piece)))
        )

    def drop():
        for connection in device.connections.values():
            work.put_nowait(connection.disconnect())

    device.on("connection", on_connection)
    asyncio.get_running_loop().add_signal_handler(signal.SIGUSR1, drop)
    await device.power_on()
    advertisement = [
        (Ad.FLAGS, b"\x06"),
        (Ad.COMPLETE_LOCAL_NAME, module.name.encode()),
        (Ad.COMPLETE_LIST_OF_16_BIT_SERVICE_CLASS_UUIDS, bytes(UUID(module.service))),
    ]
    await device.start_advertising(
        auto_restart=True,
        advertising_interval_min=200,
        advertising_interval_max=200,
        advertising_data=bytes(Ad(advertisement)),
    )
    Path(sys.argv[3]).touch()
    while True:
        await (await work.get())


async def main() -> None:
    module = Module(int(sys.argv[1]), password=sys.argv[2], copies=lambda index: 1 + (index == 0))
    link = Link()
    async with await open_transport("vhci") as vhci:
        central = Controller("central", vhci.source, vhci.sink, link, "00:11:22:33:44:55")
        # With these features Linux waits for a kind of connection event that Bumble never sends.
        central.le_features &= ~(LeFeatureMask.LL_PRIVACY | LeFeatureMask.LE_EXTENDED_ADVERTISING)
        radio = Controller("bms", link=link, public_address="00:11:22:33:44:66")
        host = Host(radio, AsyncPipeSink(radio))
        await serve(Device(name=module.name, address=Address(module.address), host=host), module)


if __name__ == "__main__":
    asyncio.run(main())
