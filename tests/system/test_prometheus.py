"""The metrics, the rules and the dashboard, against promtool and a real Prometheus."""

import json
import re
import subprocess
from urllib.error import HTTPError
from urllib.parse import urlencode

import pytest

from sites import AWKWARD_NAME, PROTOCOLS, Gateway, fetch, pack
from support import LOOPBACK, PATIENCE_S, ROOT, free_port, wait_for_listener, wait_until

SHIPPED = ROOT / "packaging/prometheus"
RULES = SHIPPED / "cellwire.rules.yml"
DASHBOARD = json.loads((ROOT / "packaging/grafana/cellwire.json").read_text())
# What Grafana would fill in.
VARIABLES = {"$instance": ".*", "$pack": ".*", "$__range": "1h", "$__rate_interval": "1m"}


def promtool(*args, stdin=""):
    command = ["promtool", *map(str, args)]
    run = subprocess.run(command, input=stdin, capture_output=True, text=True, timeout=PATIENCE_S)
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout + run.stderr


class Prometheus:
    def __init__(self, spawn, folder, gateways):
        jobs = [
            {
                "job_name": name,
                "static_configs": [
                    {
                        "targets": [gateway.url.removeprefix("http://").rstrip("/")],
                        "labels": {"job": "cellwire", "instance": name},
                    }
                ],
            }
            | ({"authorization": {"credentials": gateway.token}} if gateway.token else {})
            for name, gateway in gateways.items()
        ]
        times = {"scrape_interval": "1s", "evaluation_interval": "1s"}
        config, port = folder / "prometheus.yml", free_port()
        config.write_text(
            json.dumps({"global": times, "rule_files": [str(RULES)], "scrape_configs": jobs})
        )
        options = [f"--storage.tsdb.path={folder}/tsdb", f"--web.listen-address={LOOPBACK}:{port}"]
        spawn("prometheus", f"--config.file={config}", "--log.level=warn", *options)
        wait_for_listener(port)
        self.url = f"http://{LOOPBACK}:{port}"
        wait_until(self.is_ready, "Prometheus")

    def is_ready(self):
        try:
            return fetch(f"{self.url}/-/ready")
        except HTTPError:
            return False

    def api(self, route, parameters=()):
        return json.loads(fetch(f"{self.url}/api/v1/{route}?{urlencode(parameters)}"))["data"]

    def query(self, query):
        return self.api("query", {"query": query})["result"]

    def await_result(self, query):
        wait_until(lambda: self.query(query), query)

    def value(self, query):
        (result,) = self.query(query)
        return float(result["value"][1])

    def names(self, selector):
        return {it["metric"]["__name__"] for it in self.query(selector)}


@pytest.fixture
def board(simulate):
    return simulate("jbd", "--listen", f"tcp:{LOOPBACK}:0")


@pytest.fixture
def gateways(cellwire, spawn, tmp_path, board):
    """Two sites with a pack id in common. The second wants a token, and its broker is away."""
    packs = [pack(it, f"sim:{it},speed=0") for it in PROTOCOLS]
    packs += [pack("house", "sim:jbd,speed=0,scenario=charge", name=AWKWARD_NAME)]
    banks = [{"id": "pair", "name": AWKWARD_NAME, "packs": ["npfc", "tongzhu"]}]
    home = Gateway(cellwire, spawn, tmp_path / "home", packs, banks)
    packs = [
        pack("house", board.link, protocol="jbd"),
        pack("tripped", "sim:jbd,speed=0,scenario=overvoltage"),
    ]
    mqtt, http = {"url": f"mqtt://{LOOPBACK}:{free_port()}"}, {"token": "a-long-token"}
    cabin = Gateway(
        cellwire, spawn, tmp_path / "cabin", packs, (), mqtt, "cabin", public_read=False, **http
    )
    for gateway in (home, cabin):
        wait_until(
            lambda it=gateway: all(
                pack["online"] and pack["energy_in_kwh"] is not None for pack in it.get("packs")
            ),
            "every pack",
        )
    return {"home": home, "cabin": cabin}


@pytest.fixture
def prometheus(spawn, tmp_path, gateways):
    prometheus = Prometheus(spawn, tmp_path, gateways)
    prometheus.await_result("sum(up) == 2")
    return prometheus


def test_the_shipped_configuration_and_every_rule_pass_promtool():
    tests = SHIPPED / "cellwire.rules.test.yml"
    promtool("check", "config", "--lint-fatal", SHIPPED / "prometheus.yml")
    promtool("test", "rules", tests)
    tested = set(re.findall(r"alertname: (\w+)", tests.read_text()))
    assert tested == set(re.findall(r"alert: (\w+)", RULES.read_text()))


def test_the_metrics_pass_promtool_and_are_documented(gateways):
    page = (ROOT / "docs/prometheus.md").read_text()
    for gateway in gateways.values():
        metrics = gateway.metrics()
        assert promtool("check", "metrics", stdin=metrics) == ""
        names = re.findall(r"^# TYPE cellwire_(\w+)", metrics, re.MULTILINE)
        assert [it for it in names if f"`{it}`" not in page] == []
        series = [it.rpartition(" ")[0] for it in metrics.split("\n") if it.startswith("cellwire")]
        assert len(series) == len(set(series))


def test_two_sites_meet_in_one_prometheus(prometheus, gateways, board):
    for id in PROTOCOLS:
        reading = gateways["home"].get(f"packs/{id}")["reading"]
        expected = {
            "voltage_volts": reading["voltage_v"],
            "current_amperes": reading["current_a"],
            "power_watts": reading["power_w"],
            "state_of_charge_ratio": reading["soc_pct"] / 100,
            "cell_min_volts": reading["cell_min_v"],
            "temperature_max_celsius": reading["temperature_max_c"],
        }
        for name, value in expected.items():
            assert prometheus.value(f'cellwire_pack_{name}{{pack="{id}"}}') == value, (id, name)
        cells = prometheus.query(f'cellwire_cell_voltage_volts{{pack="{id}"}}')
        cells = {int(it["metric"]["cell"]): float(it["value"][1]) for it in cells}
        assert cells == dict(enumerate(reading.get("cells_v", []), 1))
    assert prometheus.value('cellwire_pack_design_charge_coulombs{pack="jbd"}') == 100 * 3600
    assert not prometheus.query('cellwire_pack_remaining_charge_coulombs{pack="jk-can"}')
    assert prometheus.value("cellwire_bank_current_amperes") == prometheus.value(
        'sum(cellwire_pack_current_amperes{pack=~"npfc|tongzhu"})'
    )
    for query in ('cellwire_pack_info{instance="home",pack="house"}', "cellwire_bank_info"):
        assert [it["metric"]["name"] for it in prometheus.query(query)] == [AWKWARD_NAME]

    energy = 'cellwire_pack_charged_joules_total{instance="home",pack="house"}'
    prometheus.await_result(f"{energy} > 0")
    wait_until(
        lambda: (
            prometheus.value(energy) / 3.6e6
            == pytest.approx(gateways["home"].get("packs/house")["energy_in_kwh"])
        ),
        "the same energy in joules as in kWh",
    )

    prometheus.await_result(
        'ALERTS{alertname="CellwireProtectionTripped",alertstate="firing",instance="cabin",'
        'pack="tripped",kind="cell_overvoltage"}'
    )
    prometheus.await_result('ALERTS{alertname="CellwireGatewayProblem",part="mqtt"}')
    assert prometheus.value("sum(cellwire_gateway_problem)") == 1

    board.process.kill()
    prometheus.await_result('ALERTS{alertname="CellwirePackOffline",instance="cabin"}')
    lost = '{instance="cabin",pack="house",__name__!~"ALERTS.*"}'
    assert {it.removeprefix("cellwire_pack_") for it in prometheus.names(lost)} == {
        *("up", "info", "polls_total", "poll_failures_total", "missed_polls"),
        *("poll_interval_seconds", "charged_joules_total", "discharged_joules_total"),
    }
    assert prometheus.value('cellwire_pack_up{instance="home",pack="house"}') == 1

    gateways["cabin"].stop()
    prometheus.await_result('ALERTS{alertname="CellwireGatewayDown",instance="cabin"}')


def test_the_dashboard_and_the_rules_ask_only_for_what_exists(prometheus):
    def filled(query):
        return re.sub(r"\$\w+", lambda it: VARIABLES[it[0]], query)

    targets = [target for panel in DASHBOARD["panels"] for target in panel["targets"]]
    assert len(targets) > 15
    for target in targets:
        prometheus.await_result(filled(target["expr"]))
        for result in prometheus.query(filled(target["expr"])):
            assert set(re.findall(r"{{(\w+)}}", target["legendFormat"])) <= set(result["metric"])

    choices = {}
    for variable in DASHBOARD["templating"]["list"]:
        if variable["type"] == "query":
            series, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
            choices[label] = prometheus.api(f"label/{label}/values", {"match[]": filled(series)})
    assert choices == {
        "instance": ["cabin", "home"],
        "pack": sorted([*PROTOCOLS, "house", "tripped"]),
    }

    assert set(re.findall(r"cellwire_\w+", RULES.read_text())) <= prometheus.names('{job!=""}')
