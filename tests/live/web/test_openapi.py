"""The interface against its own description."""

import pytest
import schemathesis
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.specs.openapi.checks import positive_data_acceptance

from tests.live.sites import CARS, TOKEN, Rig, hourly, site

HEADERS = {"Authorization": f"Bearer {TOKEN}"}


@pytest.fixture(scope="module")
def description(tmp_path_factory):
    rig = Rig(tmp_path_factory.mktemp("site"))
    rig.start(site({"cars": CARS}), "20:00").tick()
    config = schemathesis.Config.from_dict({"generation": {"with-security-parameters": False}})
    url = f"{rig.http.base_url}/openapi.json"
    yield schemathesis.openapi.from_url(url, config=config, headers=HEADERS)
    rig.stop()


@pytest.mark.parametrize("mode", GenerationMode)
@given(data=st.data())
@settings(
    max_examples=150, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
def test_generated_requests_get_the_answers_that_are_described(description, mode, data):
    case = data.draw(description.as_strategy(generation_mode=mode))
    # A description cannot say which assets a site has, so what fits it may still be refused.
    case.call_and_validate(headers=HEADERS, excluded_checks=[positive_data_acceptance], timeout=180)


@pytest.mark.parametrize(
    ("method", "path", "parts"),
    [
        ("GET", "/v1/plan", {"query": {"day": "tomorrow"}}),
        ("PUT", "/v1/state", {"body": {"assets": {"battery": {"soc": "20 %"}}}}),
        (
            "POST",
            "/v1/series/{name}",
            {"path_parameters": {"name": "price"}, "body": hourly("2025-06-11", [1], "USD/kWh")},
        ),
        (
            "DELETE",
            "/v1/series/{name}",
            {"path_parameters": {"name": "price"}, "query": {"time": "00:00"}},
        ),
        ("GET", "/v1/held", {}),
        ("GET", "/v1/events", {}),
        ("PUT", "/v1/control", {"body": {"handed_back": False}}),
        ("GET", "/v1/set-points", {}),
    ],
)
def test_sound_requests_do_too(description, method, path, parts):
    response = description[path][method].Case(**parts).call_and_validate(headers=HEADERS)
    assert response.status_code == 200


def test_the_description_has_every_key_of_an_answer(description):
    schemas = description.raw_schema["components"]["schemas"]
    plan, answer = (
        description[path]["GET"].Case().call(headers=HEADERS).json()
        for path in ("/v1/plan", "/v1/set-points")
    )
    for name, keys in (("Plan", plan), ("SetPoints", answer), ("Outlook", answer["outlook"])):
        assert schemas[name]["properties"].keys() == keys.keys()
