"""A gateway that runs from a configuration file."""

import json
import signal
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

from support import LOOPBACK, PATIENCE_S, first_line, wait_until

TOKEN = "a-token-for-the-tests"
PROTOCOLS = ["jbd", "npfc", "tongzhu", "jk-can"]
AWKWARD_NAME = 'Shed "A" \\ {{ 7 * 7 }} +/#\né'


def fetch(url, token=None):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    with build_opener(ProxyHandler({})).open(Request(url, None, headers), None, PATIENCE_S) as it:
        return it.read().decode()


def pack(id, link="sim:jbd,speed=0", **keys):
    return {"id": id, "link": link, "interval": "100ms"} | keys


def toml_table(header, keys):
    return header + "".join(f"\n{key} = {json.dumps(value)}" for key, value in keys.items())


class Gateway:
    """Gateways that are given the same `folder` share a history, as across a restart."""

    def __init__(self, cellwire, spawn, folder, packs, banks=(), mqtt=None, name="home", **http):
        folder.mkdir(exist_ok=True)
        tables = [toml_table("", {"name": name}), toml_table("[http]", http)]
        tables += [toml_table("[mqtt]", mqtt)] if mqtt else []
        tables += [toml_table("[[pack]]", it) for it in packs]
        tables += [toml_table("[[bank]]", it) for it in banks]
        config = folder / "cellwire.toml"
        config.write_text("\n".join(tables))
        self.token, self.log = http.get("token"), folder / "log"
        with self.log.open("w") as log:
            options = ["--config", config, "--data", folder, "--listen", f"{LOOPBACK}:0"]
            self.process = spawn(cellwire.path, "serve", *options, stderr=log)
        self.url = first_line(self.process)

    def get(self, route):
        return json.loads(fetch(f"{self.url}/api/v1/{route}", self.token))

    def post(self, route, body=None, token=None):
        """The status and the answer."""
        headers = {"Authorization": f"Bearer {token or self.token}"}
        request = Request(f"{self.url}/api/v1/{route}", json.dumps(body or {}).encode(), headers)
        try:
            response = build_opener(ProxyHandler({})).open(request, None, PATIENCE_S)
        except HTTPError as refusal:
            response = refusal
        with response:
            return response.status, json.load(response)

    def metrics(self):
        return fetch(f"{self.url}/metrics", self.token)

    def problems(self):
        return " ".join(self.get("gateway")["problems"])

    def await_problem(self, words):
        wait_until(lambda: words in self.problems(), f"the problem {words!r}")

    def await_log(self, words):
        wait_until(lambda: words in self.log.read_text(), f"{words!r} in {self.log}")

    def await_pack(self, id, fits, timeout_s=PATIENCE_S):
        wait_until(lambda: fits(self.get(f"packs/{id}")), f"a change of {id}", timeout_s)

    def await_polls(self, id, count=5):
        def polls():
            health = self.get(f"packs/{id}")["health"]
            return health["polls"] - health["failed_polls"]

        goal = polls() + count
        wait_until(lambda: polls() >= goal, f"{count} readings of {id}")

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        assert self.process.wait(PATIENCE_S) == 0
