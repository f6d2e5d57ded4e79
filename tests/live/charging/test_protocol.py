"""A charger that is a bare WebSocket, with messages written out from the OCPP specifications."""

import json
import ssl
from decimal import Decimal
from importlib.resources import files

import jsonschema
import pytest
from pytest import approx
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.headers import build_authorization_basic
from websockets.sync.client import connect

from benchmarks.faults.chargers import MINUTE, PASSWORD, car_park, spec_of
from dr_compiler.live.ocpp.samples import samples_in
from dr_compiler.live.ocpp.server import MOST_BYTES
from tests.live.openadr.sites import identity

NOW = "2025-06-11T08:00:00Z"
TOKEN = {"idToken": "04A2", "type": "ISO14443"}
SAMPLE = {"timestamp": NOW, "sampledValue": [{"value": "1200"}]}
SAMPLE_2 = {"timestamp": NOW, "sampledValue": [{"value": 1200}]}
EVENT = {"timestamp": NOW, "transactionInfo": {"transactionId": "t"}, "meterValue": [SAMPLE_2]}
STATUS_2 = {"timestamp": NOW, "connectorStatus": "Occupied", "evseId": 1, "connectorId": 1}
COMMON = {
    "Heartbeat": {},
    "DataTransfer": {"vendorId": "x"},
    "FirmwareStatusNotification": {"status": "Idle"},
    "SecurityEventNotification": {"type": "StartupOfTheDevice", "timestamp": NOW},
}
SCRIPTS = {
    "1.6": {
        "BootNotification": {"chargePointVendor": "v", "chargePointModel": "m"},
        "StatusNotification": {"connectorId": 1, "errorCode": "NoError", "status": "Preparing"},
        "Authorize": {"idTag": "04A2"},
        "StartTransaction": {"connectorId": 1, "idTag": "04A2", "meterStart": 0, "timestamp": NOW},
        "MeterValues": {"connectorId": 1, "meterValue": [SAMPLE]},
        "StopTransaction": {"transactionId": 7, "meterStop": 0, "timestamp": NOW, "idTag": "x"},
        "DiagnosticsStatusNotification": {"status": "Idle"},
    },
    "2.0.1": {
        "BootNotification": {
            "reason": "PowerUp",
            "chargingStation": {"model": "m", "vendorName": "v"},
        },
        "StatusNotification": STATUS_2,
        "Authorize": {"idToken": TOKEN},
        "TransactionEvent": EVENT
        | {"eventType": "Started", "triggerReason": "Authorized", "seqNo": 0}
        | {"evse": {"id": 1}, "idToken": TOKEN},
        "MeterValues": {"evseId": 1, "meterValue": [SAMPLE_2]},
    },
}


def dial(site, version="1.6", name="CP-01", login=("CP-01", PASSWORD)):
    headers = {"Authorization": build_authorization_basic(*login)} if login else {}
    options = {"additional_headers": headers, "proxy": None, "subprotocols": [f"ocpp{version}"]}
    return connect(f"{site.url}/{name}", **options)


class BareCharger:
    """It accepts each profile, and checks all that drc says against the published schemas."""

    def __init__(self, socket, version):
        self.socket, self.version, self.asked = socket, version, []

    def call(self, action, payload):
        self.socket.send(json.dumps([2, action, action, payload]))
        while (message := json.loads(self.socket.recv(60)))[0] == 2:
            self._answer(*message[1:])
        if message[0] == 3:
            self._validate(f"{action}Response", message[2])
        return message[2]

    def _answer(self, number, action, payload):
        self._validate(action if self.version == "1.6" else f"{action}Request", payload)
        self.asked.append(action)
        status = "Rejected" if action == "GetCompositeSchedule" else "Accepted"
        self.socket.send(json.dumps([3, number, {"status": status}]))

    def _validate(self, name, payload):
        folder = files("ocpp") / f"v{self.version.replace('.', '')}" / "schemas"
        schema = json.loads((folder / f"{name}.json").read_text("utf-8-sig"), parse_float=Decimal)
        jsonschema.validate(json.loads(json.dumps(payload), parse_float=Decimal), schema)


@pytest.fixture
def site(parked):
    site = parked(1, 9)
    site.unplugged.update(site.chargers)
    site.park.run(site.chargers[0].disconnect())
    return site


@pytest.mark.parametrize("version", SCRIPTS)
def test_all_that_drc_says_fits_the_schemas(site, version, eventually):
    with dial(site, version) as socket:
        charger = BareCharger(socket, version)
        eventually(lambda: charger.call("Heartbeat", {}) and charger.asked)
        for action, payload in (SCRIPTS[version] | COMMON).items():
            assert isinstance(charger.call(action, payload), dict), action
        links = site.service.links
        eventually(lambda: charger.call("Heartbeat", {}) and links.connectors()[0].limit_a)
        site.service.hand_back(True)
        eventually(lambda: charger.call("Heartbeat", {}) and len(set(charger.asked)) == 3)
    assert {"SetChargingProfile", "ClearChargingProfile"} < set(charger.asked)


@pytest.mark.parametrize(
    ("name", "login", "said"),
    [
        ("CP-01", ("CP-01", "wrong"), "'CP-01' was refused, since its password is wrong"),
        ("CP-01", ("CP-01", ""), "its password is wrong"),
        ("CP-01", ("CP-02", PASSWORD), "its password is wrong"),
        ("CP-01", None, "it sends no password"),
        ("CP-09", ("CP-09", PASSWORD), "'CP-09' was refused, since the spec does not list it"),
        ("CP-09", ("CP-01", PASSWORD), "the spec does not list it"),
    ],
)
def test_a_stranger_is_refused_and_named(site, name, login, said, caplog):
    with pytest.raises(InvalidStatus, match="401"):
        dial(site, name=name, login=login)
    site.step()
    assert said in " ".join(site.service.problems()["equipment"]) and PASSWORD not in caplog.text
    site.time += 11 * MINUTE
    site.step()
    assert "refused" not in " ".join(site.service.links.problems())


def test_a_charger_connects_over_tls(tmp_path):
    spec, (certificate, key) = spec_of(1, 9, tmp_path), identity(tmp_path, "drc")
    spec["links"]["ocpp"] |= {"certificate": certificate, "key": key}
    with car_park(tmp_path, spec) as site:
        site.start()
        trust = ssl.create_default_context(cafile=certificate)
        site.park.run(site.chargers[0].connect(site.url.replace("ws:", "wss:"), ssl=trust))
        site.step()
        assert site.chargers[0].offered() == 13


def test_another_version_is_refused(site):
    with pytest.raises(InvalidStatus, match="400"):
        dial(site, "1.5")
    site.step()
    assert "it asks for neither OCPP 1.6J nor 2.0.1" in " ".join(site.service.links.problems())


def test_a_key_in_hexadecimal_may_be_sent_as_its_bytes(site):
    (site.folder / "cp.secret").write_text(b"key".hex())
    site.stop()
    site.start()
    for password in ("key", b"key".hex()):
        with dial(site, login=("CP-01", password)) as socket:
            assert "currentTime" in BareCharger(socket, "1.6").call("Heartbeat", {})


ODD_VALUES = [
    {"value": 31, "measurand": "Temperature", "unit": "C"},
    {"value": None, "measurand": "Voltage.Own"},
    {"value": 1700, "phase": None, "unit": None, "context": "Sample"},
]
ODD_SAMPLE = {"timestamp": NOW, "sampledValue": ODD_VALUES}
LONG = "x" * 60


@pytest.mark.parametrize("version", SCRIPTS)
def test_a_session_counts_though_its_messages_break_the_schemas(site, version):
    script, links = SCRIPTS[version], site.service.links
    with dial(site, version) as socket:
        call = BareCharger(socket, version).call
        boot = script["BootNotification"] | {"chargePointModel": LONG}
        assert call("BootNotification", boot)["status"] == "Accepted"
        if version == "1.6":
            odd = {"idTag": LONG, "meterStart": 1200.0, "connectorId": "1"}
            known = call("StartTransaction", script["StartTransaction"] | odd)
            known = {"transactionId": known["transactionId"], "own": 1}
            call("MeterValues", known | {"connectorId": 1, "meterValue": [ODD_SAMPLE]})
            end = "StopTransaction", script["StopTransaction"] | known | {"reason": "Unplugged"}
        else:
            event = script["TransactionEvent"] | {"triggerReason": "Own"}
            call("TransactionEvent", event | {"idToken": {"idToken": LONG}})
            call("TransactionEvent", event | {"eventType": "Updated", "meterValue": [ODD_SAMPLE]})
            end = "TransactionEvent", event | {"eventType": "Ended", "meterValue": []}
        assert links.connectors()[0].session.delivered_kwh == 0.5
        call(*end)
        assert links.connectors()[0].session is None


def test_a_wrong_message_gets_an_error_and_the_charger_stays(site, eventually):
    links = site.service.links
    with dial(site) as socket:
        charger = BareCharger(socket, "1.6")
        for text in ("no JSON", "{}", "[9]", "[2]", '[2, "a", ["Heartbeat"], {}]'):
            socket.send(text)
        assert charger.call("StartTransaction", {"connectorId": "one"}).endswith("Violation")
        said = "'CP-01' has sent a message that drc cannot read: StartTransaction"
        eventually(lambda: charger.call("Heartbeat", {}) and said in str(links.problems()))
        assert charger.call("NoSuchAction", {}) in ("NotImplemented", "NotSupported")
        start = SCRIPTS["1.6"]["StartTransaction"]
        for odd in ({"connectorId": 10**9}, {"connectorId": -1}, {"timestamp": "0001-01-01"}):
            assert "transactionId" in charger.call("StartTransaction", start | odd)
        [view] = links.connectors()
        assert view.session.arrival == site.time.timestamp()
        with pytest.raises(ConnectionClosed):
            charger.call("DataTransfer", {"vendorId": "x", "data": "x" * MOST_BYTES})


def amps(*values):
    lines = enumerate(values, 1)
    return [{"measurand": "Current.Import", "phase": f"L{n}", "value": x} for n, x in lines]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([{"value": "1500"}], {"kwh": 1.5}),
        ([{"value": "1.5", "unit": "kWh"}], {"kwh": 1.5}),
        ([{"value": 15, "unit_of_measure": {"unit": "Wh", "multiplier": 2}}], {"kwh": 1.5}),
        ([{"value": "500", "phase": f"L{n}-N"} for n in (1, 2, 3)], {"kwh": 1.5}),
        ([{"value": "1500"}, {"value": "9000", "location": "Inlet"}], {"kwh": 1.5}),
        ([{"value": "NaN"}, {"value": ""}, {"value": "3", "unit": "varh"}], {"kwh": None}),
        ([{"value": "12", "format": "SignedData"}], {"kwh": None}),
        ([{"value": "7400", "measurand": "Power.Active.Import"}], {"kw": 7.4, "kwh": None}),
        ([{"value": "55", "measurand": "SoC"}], {"soc": 0.55}),
        (amps(0.1, 15.8, 0), {"amps": 15.8, "phases": 1}),
        (amps(15.8), {"amps": 15.8, "phases": None}),
    ],
)
def test_meter_values(values, expected):
    [sample] = samples_in([{"timestamp": NOW, "sampled_value": values}])
    assert {key: getattr(sample, key) for key in expected} == approx(expected)
