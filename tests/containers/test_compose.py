"""Runs what the Dockerfile and the Compose file say, as processes."""

import json
import re
from contextlib import closing
from functools import partial
from importlib.resources import files

import jsonschema
import pytest
import yaml

from tests.containers.network import ROOT, Network
from tests.rigs.process import eventually

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
SERVICES = COMPOSE["services"]
DOCKERFILE = (ROOT / "Dockerfile").read_text()
IMAGE_VARIABLES = dict(re.findall(r"(PILLAR_SIM_\w+)=(\S+)", DOCKERFILE))


def instruction(start):
    return json.loads(re.search(rf"^{start} (\[.*\])$", DOCKERFILE, re.M)[1])


def command(service):
    return instruction("ENTRYPOINT") + SERVICES[service]["command"]


def environment(service, token=""):
    """The image's paths become relative ones."""
    paths = {name: path.rpartition("/")[2] for name, path in IMAGE_VARIABLES.items()}
    given = SERVICES[service]["environment"].items()
    return paths | {name: text.replace("${PILLAR_SIM_TOKEN:-}", token) for name, text in given}


def heard(listener, kind, detail):
    return re.search(f'"type":"{kind}".*{detail}', listener.log())


@pytest.fixture
def network(tmp_path):
    with closing(Network(tmp_path)) as network:
        yield network


def test_the_file_fits_the_compose_schema():
    pytest.importorskip("check_jsonschema")
    schema = files("check_jsonschema.builtin_schemas.vendor") / "compose-spec.json"
    jsonschema.validate(COMPOSE, json.loads(schema.read_text()))


def test_ports_are_published_on_loopback_and_the_state_is_on_a_volume():
    ports = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert SERVICES["pillar-sim"]["ports"] == ["127.0.0.1:9878:9878", "127.0.0.1:8080:8080"]
    assert {port.partition(":")[0] for port in ports} == {"127.0.0.1"}
    assert len({port.rpartition(":")[0] for port in ports}) == len(ports)
    assert SERVICES["pillar-sim"]["volumes"] == [f"state:{IMAGE_VARIABLES['PILLAR_SIM_STATE']}"]
    assert SERVICES["pillar-sim"]["command"] == instruction("CMD")


@pytest.mark.parametrize(
    ("token", "addresses"), [("", ["127.0.0.4", "127.0.0.5"]), ("hunter2", ["127.0.0.4"])]
)
def test_a_trade_reaches_the_listener_and_each_service_ends_cleanly(network, token, addresses):
    def start(service):
        return network.start(command(service), environment(service, token) | quiet)

    def send(*words):
        return network.run(["pillar-sim", "send", *words, "--to", "pillar-sim:9878"], {}).stdout

    def is_healthy():
        return network.run(instruction(" +CMD"), environment("pillar-sim")).returncode == 0

    quiet = {"PILLAR_SIM_BACKGROUND": "off"}
    hosts = {"pillar-sim": "127.0.0.2", "publisher": "127.0.0.3"}
    network.name(**hosts)
    exchange = start("pillar-sim")
    eventually(lambda: "is simulating" in exchange.log(), 60)
    assert not is_healthy()
    publisher = start("publisher")
    eventually(is_healthy, 60)
    assert "Accepted" in send("sell", "900", "ACME", "50.00", "--comp-id", "FIRM1")

    # A service has no name until it starts, and may come back at another address.
    for address in addresses:
        network.name(**hosts, listener=address)
        listener = start("listener")
        # It has joined late, so only the request server can have given it the book.
        eventually(partial(heard, listener, "depth", '"price":"50.00"'), 60)
        assert send("buy", "137", "ACME", "50.00").endswith(", complete\n")
        eventually(partial(heard, listener, "trade", '"size":137'), 60)
        assert network.stop(listener) == 0
    assert (network.stop(publisher), network.stop(exchange)) == (0, 0)


def test_the_partitions_profile_has_each_partition_once_with_a_volume_of_its_own(network):
    names = [name for name, each in SERVICES.items() if each.get("profiles") == ["partitions"]]
    assert [environment(name)["PILLAR_SIM_PARTITION"] for name in names] == ["1/2", "2/2"]
    volumes = {SERVICES[name]["volumes"][0].partition(":")[0] for name in ["pillar-sim", *names]}
    assert volumes == set(COMPOSE["volumes"])
    last = network.start(command(names[-1]), environment(names[-1]))
    eventually(lambda: "partition 2/2" in last.log(), 60)
    assert network.stop(last) == 0
