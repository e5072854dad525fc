"""As much of org.bluez as a client of batteries uses, on a thread of the test's process."""

import asyncio
import threading
from collections import Counter
from contextlib import suppress

from dbus_fast import BusType, DBusError, Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from support import PATIENCE_S

from .module import PIECE_BYTES

HCI = "/org/bluez/hci0"
ADAPTER, DEVICE = "org.bluez.Adapter1", "org.bluez.Device1"
SERVICE, CHARACTERISTIC = "org.bluez.GattService1", "org.bluez.GattCharacteristic1"
WRITE_FLAGS = {"request": "write", "command": "write-without-response"}
# BlueZ too keeps a link up for a while after it is told to end it.
DISCONNECT_S = 0.4


def uuid(short):
    return f"0000{short}-0000-1000-8000-00805f9b34fb"


def path_of(module):
    return f"{HCI}/dev_{module.address.replace(':', '_')}"


def variants(**values):
    def signature(name, value):
        special = {"RSSI": "n", "MTU": "q", "Adapter": "o", "Device": "o", "Service": "o"}
        return special.get(name) or {bool: "b", str: "s", list: "as", bytes: "ay"}[type(value)]

    return {k: Variant(signature(k, v), v) for k, v in values.items() if v is not None}


class FakeBluez:
    def __init__(self):
        self.modules = []
        self.has_adapter = self.is_powered = True
        # Methods that never answer, and the names of errors that methods give first.
        self.hanging, self.errors = set(), {}
        self.calls = Counter()
        # How long a connection takes to make, and the most that were being made at once.
        self.connect_s = self.connecting = self.most_connecting = 0
        # "connect", "disconnect" and "drop", each when it takes effect.
        self.history = []
        self.connected, self.notifying, self.searchers, self.known = set(), set(), set(), set()
        self.tasks = set()
        self.loop = asyncio.new_event_loop()
        self.thread = threading.Thread(target=self.loop.run_forever)
        self.thread.start()

    def run(self, work):
        return asyncio.run_coroutine_threadsafe(work, self.loop).result(PATIENCE_S)

    async def start(self):
        self.bus = await MessageBus(bus_type=BusType.SYSTEM).connect()
        self.bus.add_message_handler(self.receive)
        await self.bus.request_name("org.bluez")

    async def crash(self):
        """Leaves the bus without a word, and forgets everything."""
        for module in self.modules:
            if module.address in self.connected:
                module.disconnect()
        for state in (self.connected, self.notifying, self.searchers, self.known):
            state.clear()
        for task in self.tasks:
            task.cancel()
        self.bus.disconnect()
        with suppress(EOFError, OSError):
            await self.bus.wait_for_disconnect()

    async def drop(self, module):
        self.end(module, "drop")

    def close(self):
        try:
            self.run(self.crash())
        finally:
            self.loop.call_soon_threadsafe(self.loop.stop)
            self.thread.join()
            self.loop.close()

    def objects(self):
        """Each path with its interface, its properties and its module."""
        if not self.has_adapter:
            return {}
        adapter = variants(
            Address="00:11:22:33:44:55",
            AddressType="public",
            Name="fake",
            Alias="fake",
            Modalias="usb:v1D6Bp0246d0542",
            Powered=self.is_powered,
            Discovering=bool(self.searchers),
        )
        objects = {HCI: (ADAPTER, adapter, None)}
        for module in self.modules:
            is_connected = module.address in self.connected
            is_heard = bool(self.searchers) and module.in_range and not is_connected
            if is_heard:
                self.known.add(module.address)
            if module.address in self.known:
                objects |= self.device_objects(module, is_heard, is_connected)
        return objects

    def device_objects(self, module, is_heard, is_connected):
        path = path_of(module)
        device = variants(
            Address=module.address,
            AddressType="public",
            Name=module.name,
            Alias=module.name or module.address.replace(":", "-"),
            Adapter=HCI,
            UUIDs=[uuid(module.service)] if module.advertises_service else [],
            RSSI=module.rssi if is_heard else None,
            Connected=is_connected,
            ServicesResolved=is_connected,
            **dict.fromkeys(["Paired", "Trusted", "Blocked", "LegacyPairing"], False),
        )
        objects = {path: (DEVICE, device, module)}
        if is_connected:
            service = f"{path}/service0001"
            values = variants(UUID=uuid(module.service), Primary=True, Device=path)
            objects[service] = (SERVICE, values, module)
            for index, (short, flags) in enumerate(module.characteristics):
                values = variants(UUID=uuid(short), Service=service, Flags=flags, MTU=23)
                objects[f"{service}/char{index + 2:04x}"] = (CHARACTERISTIC, values, module)
        return objects

    def changed(self, path, interface, **values):
        body = [interface, variants(**values), []]
        properties = "org.freedesktop.DBus.Properties"
        self.bus.send(Message.new_signal(path, properties, "PropertiesChanged", "sa{sv}as", body))

    def end(self, module, how):
        if module.address in self.connected:
            self.connected.remove(module.address)
            self.notifying = {it for it in self.notifying if not it.startswith(path_of(module))}
            module.disconnect()
            self.history.append(how)
            self.changed(path_of(module), DEVICE, Connected=False, ServicesResolved=False)

    def notify(self, module, piece):
        for path in self.notifying:
            if path.startswith(path_of(module)):
                self.changed(path, CHARACTERISTIC, Value=piece)

    def receive(self, message):
        if message.message_type != MessageType.METHOD_CALL:
            return False
        self.calls[message.member] += 1
        if message.member not in self.hanging:
            task = self.loop.create_task(self.reply(message))
            self.tasks.add(task)
            task.add_done_callback(self.tasks.discard)
        return True

    async def reply(self, message):
        try:
            if self.errors.get(message.member):
                raise DBusError(self.errors[message.member].pop(), "refused")
            signature, *body = await self.answer(message) or [""]
            self.bus.send(Message.new_method_return(message, signature, body))
        except DBusError as error:
            self.bus.send(Message.new_error(message, error.type, error.text))

    async def answer(self, message):
        objects, path = self.objects(), message.path
        if message.member == "GetManagedObjects":
            return "a{oa{sa{sv}}}", {at: {it[0]: it[1]} for at, it in objects.items()}
        if path not in objects:
            raise DBusError("org.freedesktop.DBus.Error.UnknownObject", path)
        _, values, module = objects[path]
        match message.member, message.body:
            case "Introspect", _:
                names = [at.rpartition("/")[2] for at in objects if at.rpartition("/")[0] == path]
                return "s", "<node>" + "".join(f'<node name="{it}"/>' for it in names) + "</node>"
            case "GetAll", _:
                return "a{sv}", values
            case "Get", [_, name]:
                return "v", values[name]
            case "Set", [_, "Powered", value]:
                self.is_powered = value.value
            case "SetDiscoveryFilter", _:
                pass
            case "StartDiscovery", _:
                self.searchers.add(message.sender)
            case "StopDiscovery", _:
                self.searchers.discard(message.sender)
            case "Connect", _:
                if module.address not in self.connected:
                    self.connecting += 1
                    self.most_connecting = max(self.most_connecting, self.connecting)
                    await asyncio.sleep(self.connect_s)
                    self.connecting -= 1
                    await module.connect(lambda piece: self.notify(module, piece))
                    self.connected.add(module.address)
                    self.history.append("connect")
                    self.changed(path, DEVICE, Connected=True, ServicesResolved=True)
            case "Disconnect", _:
                if module.address in self.connected:
                    await asyncio.sleep(DISCONNECT_S)
                    self.end(module, "disconnect")
            case "StartNotify", _ if "notify" in values["Flags"].value:
                self.notifying.add(path)
            case "WriteValue", [data, options] if (
                WRITE_FLAGS[options["type"].value] in values["Flags"].value
                and len(data) <= PIECE_BYTES
            ):
                module.write(bytes(data))
            case _:
                raise DBusError("org.bluez.Error.NotSupported", message.member)
        return None
