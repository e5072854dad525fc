"""Fixtures that put headless Chromium in front of a gateway.

Tests import this before pytest loads it as a plugin, hence PYTEST_DONT_REWRITE.
"""

import json
import os
import shutil
import subprocess
import urllib.request
from dataclasses import dataclass

import pytest
from playwright.sync_api import expect, sync_playwright

from support import LOOPBACK, PATIENCE_S, first_line

TOKEN = "a+token/for=the&tests"
# Without these Chromium calls its maker's hosts.
QUIET_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}


@dataclass
class Served:
    url: str
    process: subprocess.Popen

    def api(self, path):
        headers = {"Authorization": f"Bearer {TOKEN}"}
        request = urllib.request.Request(f"{self.url}/api/v1/{path}", headers=headers)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(request, timeout=PATIENCE_S) as response:
            return json.load(response)

    def commands(self):
        return [event["message"] for event in self.api("log") if event["kind"] == "command"]


def pack(name, link, **settings):
    """A `[[pack]]` table. JSON's strings and booleans are TOML's too."""
    settings = {"id": name, "link": link, "interval": "200ms"} | settings
    return "[[pack]]\n" + "".join(f"{key} = {json.dumps(it)}\n" for key, it in settings.items())


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def button(scope, name):
    return scope.get_by_role("button", name=name, exact=True)


def fact(scope, label):
    """The value under a label."""
    return scope.locator(f"dt:text-is('{label}') + dd")


# An open Playwright keeps an event loop running, which other modules' tests must not meet.
@pytest.fixture(scope="module")
def chromium():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert path, "there is no chromium on PATH: run scripts/system-tests, or set CHROMIUM"
    expect.set_options(timeout=PATIENCE_S * 1000)
    with sync_playwright() as playwright:
        # Chromium's sandbox does not start as root.
        is_root = os.geteuid() == 0
        yield playwright.chromium.launch(
            executable_path=path, args=QUIET_FLAGS, chromium_sandbox=not is_root
        )


@pytest.fixture
def served(cellwire, spawn, tmp_path):
    """`served(pack(...), ...)` starts a gateway with those tables, and `served()` the demo."""

    def start(*tables, port=0, data=None):
        config = tmp_path / "cellwire.toml"
        config.write_text("\n".join(tables))
        serve = ["serve", "--config", config, "--data", data or tmp_path / "data"]
        command = [*(serve if tables else ["demo"]), "--listen", f"{LOOPBACK}:{port}"]
        process = spawn(cellwire.path, *command, env=os.environ | {"CELLWIRE_TOKEN": TOKEN})
        return Served(first_line(process), process)

    return start


@pytest.fixture
def visit(chromium, served):
    """Opens a gateway's page, and fails the test on a console error or a foreign request.

    Chromium logs every failed request; `failing` names those that the test brings about. The
    fixture asks for `served` so that pages close before their gateways stop.
    """
    contexts, faults = [], []

    def open_page(gateway, fragment="", failing=(), **options):
        def on_console(message):
            is_expected = message.text.startswith("Failed to load resource") and any(
                cause in message.text for cause in failing
            )
            if message.type in ("error", "warning") and not is_expected:
                faults.append(f"{message.text} at {message.location['url']}")

        def on_request(request):
            if not request.url.removeprefix("blob:").startswith(f"{gateway.url}/"):
                faults.append(f"a request to {request.url}")

        contexts.append(chromium.new_context(locale="en-GB", **options))
        page = contexts[-1].new_page()
        page.on("console", on_console)
        page.on("request", on_request)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.goto(f"{gateway.url}/{fragment}")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults, "\n".join(faults)
