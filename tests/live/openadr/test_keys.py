"""The keys that say whom a site listens to."""

import pytest

from dr_compiler.problems import InputError
from dr_compiler.spec import load
from tests.campuses import content, write_spec


@pytest.fixture
def read(tmp_path):
    def openadr(keys):
        path = write_spec(tmp_path, content(links={"openadr": "KEYS"}))
        link = f"{{url: 'http://127.0.0.1', ven_name: a, {keys}}}"
        path.write_text(path.read_text("utf-8").replace('"KEYS"', link), "utf-8")
        return load(path).links.openadr

    return openadr


@pytest.mark.parametrize("name", ["007", "1.10", "true", "1e3", "2015-06-26", "26.06.2015"])
def test_a_name_stays_as_it_is_written(read, name):
    targets = read(f"targets: {{group_id: {name}, party_id: [{name}]}}").targets
    assert targets.group_id == targets.party_id == (name,)


@pytest.mark.parametrize("text", ["0A:1b:" * 4 + "0A:1B", "0a1b" * 16])
def test_a_fingerprint_is_the_whole_hash_or_its_end(read, text):
    assert read(f"vtn_fingerprint: '{text}'").vtn_fingerprint.endswith("0a1b" * 5)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("vtn_fingerprint: 'AB:CD'", "is no fingerprint"),
        (f"vtn_fingerprint: {'ab' * 10}, vtn_certificate: a.pem", "Remove one"),
        ("targets: {resource: a}", "Did you mean 'resource_id'?"),
        ("targets: [a]", "Write a mapping"),
        ("market_context: []", "Give at least one"),
    ],
)
def test_a_mistake_is_named(read, keys, words):
    with pytest.raises(InputError) as raised:
        read(keys)
    assert words in str(raised.value)
