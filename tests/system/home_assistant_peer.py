"""Home Assistant's core and MQTT integration, with no web server. It runs in its own venv.

Usage: home_assistant_peer.py FOLDER PORT. Each line of input is `[METHOD, ARG..]` for `Peer`, and
is answered with a line of JSON.
"""

import asyncio
import json
import logging
import sys
from importlib import import_module

from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.components.mqtt.schemas import DEVICE_DISCOVERY_SCHEMA
from homeassistant.components.sensor.const import DEVICE_CLASS_STATE_CLASSES, DEVICE_CLASS_UNITS
from homeassistant.helpers import device_registry, entity_registry
from homeassistant.helpers.template import Template

# It warns of how its own integration loads, and of the echo of its own clearing of a topic.
OWN_DOING = ("Detected code that calls async_forward_entry_setups", "No device components to clean")


class Peer(logging.Handler):
    def __init__(self, folder):
        super().__init__(logging.WARNING)
        self.hass, self.logged = core.HomeAssistant(folder), []

    def emit(self, record):
        if record.name.startswith("homeassistant") and not str(record.msg).startswith(OWN_DOING):
            self.logged.append(self.format(record))

    async def start(self, port):
        hass = self.hass
        hass.config.skip_pip = True
        loader.async_setup(hass)
        hass.config_entries = config_entries.ConfigEntries(hass, {})
        await bootstrap.async_load_base_functionality(hass)
        # MQTT needs these only for its forms.
        hass.config.components.add("http")
        hass.config.components.add("file_upload")
        await hass.async_start()
        flows = hass.config_entries.flow
        form = await flows.async_init("mqtt", context={"source": "user"})
        done = await flows.async_configure(form["flow_id"], {"broker": "127.0.0.1", "port": port})
        self.entry = done["result"]
        assert self.entry.state is config_entries.ConfigEntryState.LOADED

    async def complaints(self):
        return self.logged

    async def devices(self):
        """By name, each with its entities by theirs."""
        devices, entities = (
            device_registry.async_get(self.hass),
            entity_registry.async_get(self.hass),
        )
        return {
            device.name: {
                "model": device.model,
                "via": device.via_device_id and devices.async_get(device.via_device_id).name,
                "entities": {
                    it.original_name: {
                        "id": it.entity_id,
                        "state": getattr(self.hass.states.get(it.entity_id), "state", None),
                    }
                    for it in entity_registry.async_entries_for_device(entities, device.id, True)
                },
            }
            for device in devices.devices.values()
        }

    async def attributes(self, entity_id):
        return dict(self.hass.states.get(entity_id).attributes)

    async def enable(self, entity_id):
        entity_registry.async_get(self.hass).async_update_entity(entity_id, disabled_by=None)
        await self.hass.config_entries.async_reload(self.entry.entry_id)

    async def switch(self, service, entity_id):
        await self.hass.services.async_call("switch", service, {"entity_id": entity_id}, True)

    async def validate(self, config):
        """Raises unless the schemas and the tables of units take every key of every component."""
        DEVICE_DISCOVERY_SCHEMA(config)
        shared = {key: value for key, value in config.items() if key != "components"}
        for component in config["components"].values():
            keys = shared | component
            platform = keys.pop("platform")
            module = import_module(f"homeassistant.components.mqtt.{platform}")
            ignored = set(keys) - set(module.DISCOVERY_SCHEMA(keys))
            assert not ignored, (component, ignored)
            if platform == "sensor" and (kind := keys.get("device_class")):
                assert keys["unit_of_measurement"] in DEVICE_CLASS_UNITS[kind], component
                assert keys.get("state_class") in {None, *DEVICE_CLASS_STATE_CLASSES[kind]}

    async def render(self, config, payload):
        """What each component's template makes of a state."""
        return {
            key: Template(it["value_template"], self.hass).async_render_with_possible_json_value(
                payload, "failed"
            )
            for key, it in config["components"].items()
        }


async def main(folder, port):
    peer = Peer(folder)
    logging.basicConfig(handlers=[peer, logging.StreamHandler()])
    await peer.start(int(port))
    print("ready", flush=True)
    while line := await asyncio.to_thread(sys.stdin.readline):
        method, *args = json.loads(line)
        print(json.dumps(await getattr(peer, method)(*args)), flush=True)


asyncio.run(main(*sys.argv[1:]))
