"""A real Mosquitto on loopback, and a client that keeps all that it hears."""

import getpass
import json
import os
import shutil
import subprocess
import threading
import uuid

import paho.mqtt.client as paho

from support import LOOPBACK, PATIENCE_S, free_port, wait_for_listener, wait_until


class Broker:
    """`settings` are lines of its configuration. `port` is always open to the test's own clients;
    with `guarded` lines there is a second listener, which is the gateway's."""

    def __init__(self, spawn, folder, *settings, guarded=()):
        self.spawn, self.config, self.clients = spawn, folder / "mosquitto.conf", []
        self.port = self.gateway_port = free_port()
        lines = ["per_listener_settings true", f"user {getpass.getuser()}"]
        lines += ["max_queued_messages 0", *settings, f"listener {self.port} {LOOPBACK}"]
        lines += ["allow_anonymous true"]
        if guarded:
            self.gateway_port = free_port()
            lines += [f"listener {self.gateway_port} {LOOPBACK}", *guarded]
        self.config.write_text("\n".join(lines) + "\n")
        self.url = f"mqtt://{LOOPBACK}:{self.gateway_port}"
        self.start()

    def start(self):
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        assert program, "mosquitto is not installed"
        self.process = self.spawn(program, "-c", self.config)
        wait_for_listener(self.port)
        wait_for_listener(self.gateway_port)

    def kill(self):
        """It keeps nothing on disk, so all that it retained is lost."""
        self.close()
        self.process.kill()
        self.process.wait()

    def close(self):
        while self.clients:
            self.clients.pop().close()

    def listen(self, topics="#"):
        self.clients.append(Client(self.port, topics))
        return self.clients[-1]

    def retained(self, topics="#"):
        client = Client(self.port, topics)
        client.close()
        return {it.topic: it.payload.decode() for it in client.heard if it.retain}


class Client:
    def __init__(self, port, topics):
        self.heard, self.newest = [], {}
        self.marker, self.caught_up = f"test/{uuid.uuid4()}", threading.Event()
        self.paho = paho.Client(protocol=paho.MQTTv5)
        self.paho.on_message = self.hear
        self.paho.connect(LOOPBACK, port)
        self.paho.subscribe([(it, paho.SubscribeOptions()) for it in (topics, self.marker)])
        self.paho.loop_start()
        self.catch_up()

    def hear(self, _client, _data, message):
        if message.topic == self.marker:
            self.caught_up.set()
        elif not message.topic.startswith("test/"):
            self.heard.append(message)
            self.newest[message.topic] = message.payload

    def catch_up(self):
        """Ends when all that the broker had for this client has come."""
        self.caught_up.clear()
        self.paho.publish(self.marker)
        assert self.caught_up.wait(PATIENCE_S), "the broker does not answer"

    def close(self):
        self.paho.disconnect()
        self.paho.loop_stop()

    def publish(self, topic, payload, retain=False):
        self.paho.publish(topic, payload, retain=retain)
        self.catch_up()

    def payloads(self, topic):
        return [it.payload for it in list(self.heard) if it.topic == topic]

    def states(self, stem):
        return [json.loads(it) for it in self.payloads(f"{stem}/state")]

    def await_text(self, topic, text):
        wait_until(lambda: self.newest.get(topic) == text.encode(), f"{text!r} on {topic}")

    def await_state(self, stem, **values):
        """The next state that has these values."""
        seen = len(self.payloads(f"{stem}/state"))

        def fitting():
            return [it for it in self.states(stem)[seen:] if it | values == it]

        wait_until(fitting, f"a state of {stem} with {values}")
        return fitting()[0]

    def configs(self):
        """The newest discovery message of each device, by its name."""
        payloads = [it for topic, it in dict(self.newest).items() if topic.endswith("/config")]
        return {it["device"]["name"]: it for it in map(json.loads, filter(None, payloads))}

    def await_config(self, name):
        wait_until(lambda: name in self.configs(), f"the discovery of {name}")
        return self.configs()[name]


def certificates(folder, names):
    """Makes `ca.pem`, and `server.pem` with `server.key` for `names`, such as `IP:127.0.0.1`."""
    folder.mkdir()
    request = "openssl req -x509 -days 2 -noenc -newkey ec -pkeyopt ec_paramgen_curve:P-256"
    for options in (
        "-subj /CN=authority -keyout ca.key -out ca.pem",
        "-subj /CN=broker -keyout server.key -out server.pem -CA ca.pem -CAkey ca.key "
        f"-addext basicConstraints=CA:FALSE -addext subjectAltName={names}",
    ):
        subprocess.run(f"{request} {options}".split(), cwd=folder, check=True)
    return folder
