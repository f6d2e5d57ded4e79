"""YAML as people save it, and the limits on it."""

from pathlib import Path

import pytest

from dr_compiler.problems import InputError
from dr_compiler.spec import limits, load

WHOLE = Path(__file__).with_name("whole.yaml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r", " \t\n"])
def test_windows_files_read_the_same(tmp_path, encoding, line_end):
    path = tmp_path / "saved.yaml"
    path.write_bytes(WHOLE.read_text("utf-8").replace("\n", line_end).encode(encoding))
    spec = load(path)
    assert spec == load(WHOLE)
    assert spec.fingerprint == load(WHOLE).fingerprint
    assert spec.place("gas").line == 25


@pytest.mark.parametrize(("name", "encoding"), [("Склад", "cp1251"), ("东楼", "gbk")])
def test_another_code_page_is_refused_and_not_garbled(tmp_path, name, encoding):
    path = tmp_path / "saved.yaml"
    path.write_bytes(f"version: 1\nname: {name}\n".encode(encoding))
    with pytest.raises(InputError, match="as UTF-8"):
        load(path)


def test_a_stray_byte_does_not_garble_the_rest(tmp_path):
    path = tmp_path / "mixed.yaml"
    path.write_bytes(b"# caf\xe9\n" + WHOLE.read_bytes())
    with pytest.raises(InputError, match=r"mixed.yaml:1: .* another encoding"):
        load(path)


def test_no_break_spaces_indent_like_spaces(folder):
    assert folder.load("assets:\n\xa0\xa0a:\xa0{type: load, power: 3\xa0kW}").assets["a"].power == 3


@pytest.mark.parametrize(
    "name", ["101", "007", "1.50", "no", "true", "2024-01-01", "図書館", "a.b"]
)
def test_any_name_works_wherever_names_do(folder, name):
    spec = folder.load(f"""
        name: {name}
        series:
          {name}: {{file: a.csv, column: {name}, unit: kW}}
        comfort: {{curves: {{{name}: {{0: 0, 1: 1}}}}}}
        presets:
          {name}: {{type: ev, need: 5 kWh, charge_power: 3 kW, parked: 08:00-17:00, weight: 1}}
        assets:
          {name}: {{like: {name}, comfort: {name}}}
          base: {{type: load, power: {name}}}
        chargers: {{yard: {{limit: 3 kW, vehicles: [{name}]}}}}
    """)
    assert spec.name == spec.series[name].column == spec.assets[name].comfort == name
    assert spec.assets["base"].power.series == name


def test_clock_times_are_not_numbers(folder):
    spec = folder.load("series: {s: {daily: {00:00: 1, 8:30: 2}}}")
    assert spec.series["s"].daily == {0: 1, 510: 2}


def test_anchors_and_merge_keys(folder):
    spec = folder.load("""
        assets:
          a: &roof {type: pv, capacity: 5 kW, output: 0.5}
          b: {capacity: 7 kW, <<: *roof}
    """)
    assert (spec.assets["b"].capacity, spec.assets["b"].output) == (7, 0.5)
    assert spec.place("assets", "b", "output").line == 2


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("assets:\n\ta: 1", 2, "tab"),
        ("name:\tx", 1, "tab"),
        ("assets:\n  a: {type: pv, capacity: 1 kW, output: 0,9}", 2, "decimal comma"),
        ("gas: {price: 0,10 USD/kWh}", 1, "decimal comma"),
        ("gas:\n  price: 0,10 USD/kWh", 2, "decimal comma"),
        ("series: {s: {values: [1,5, 2,5]}}", 1, "decimal comma"),
        ("series:\n  s:\n    values:\n    - 1,5", 4, "decimal comma"),
        ("comfort: {curves: {c: {21,5 degC: 0, 24 degC: 1}}}", 1, "decimal comma"),
        ('series: {s: {file: "C:\\data\\a.csv"}}', 1, "backslash"),
        ('series: {s: {file: "data\\new.csv"}}', 1, "backslash"),
        ("gas: {price: 1 USD/kWh\nname: x", 1, "not closed"),
        ("gas: {price:1 USD/kWh}", 1, "space after the colon"),
        ("name: a\nname: b", 2, "twice, first on line 1"),
        ("name: a\n---\nname: b", 3, "second document"),
        ("gas: !include gas.yaml", 1, "`include:`"),
        ("gas: &a {price: *a}", 1, "alias"),
        ('gas: {\n // a note\n "price": 1}', 2, "// or /* comment"),
        ('gas: {"a": 1, // see: this\n "price": 1}', 1, "// or /* comment"),
        ("// a note\nname: x", 1, "// or /* comment"),
        ("```yaml", 1, "Markdown fence"),
        ("name: a\x00", 1, "control character"),
    ],
)
def test_mistakes_in_the_yaml_are_named(folder, text, line, words):
    first = folder.errors(text)[0]
    assert first.startswith(f"site.yaml:{line}: ")
    assert words in first


def test_commas_without_spaces_part_values(folder):
    spec = folder.load("""
        series: {a: {values: [1,5,2,5]}, b: {values: [1.5,2, 2.5,3]}}
        tariff: {demand: [{rate: 1 USD/kW, months: [1,2, 11,12]}]}
    """)
    assert spec.series["a"].values == (1, 5, 2, 5)
    assert spec.series["b"].values == (1.5, 2, 2.5, 3)
    assert spec.tariff.demand[0].months == (1, 2, 11, 12)


def test_a_file_that_is_missing_or_no_spec(folder):
    folder.spec()
    for path, words in [
        ("sit.yaml", "Did you mean 'site.yaml'"),
        (".", "is a folder"),
        (folder.file("empty.yaml", "# nothing"), "is empty"),
        (folder.file("a.csv", "time,price\n1,2"), "not a spec"),
    ]:
        with pytest.raises(InputError, match=words):
            load(path)


def test_the_size_limit(folder):
    assert "size limit" in folder.error("#" * limits.FILE_BYTES)


def test_the_nesting_limit(folder):
    assert "nesting limit" in folder.error("name: " + "[" * 60 + "]" * 60)
    chain = "\n".join(f"a{n + 1}: &a{n + 1} [*a{n}]" for n in range(60))
    assert "nesting limit" in folder.error(f"a0: &a0 1\n{chain}")


def test_the_alias_limit(folder):
    levels = "\n".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 10}]" for n in range(9))
    assert "alias expansion limit" in folder.error(f"a0: &a0 1\n{levels}")


@pytest.mark.parametrize("each", ["1, ", "\n- 1"])
def test_too_many_values_are_counted_before_they_are_parsed(folder, each):
    assert "about 1,100,0" in folder.error("x: " + "[" * (each == "1, ") + each * 1_100_000)


def test_commas_in_comments_are_no_values(folder):
    assert "limit" not in " ".join(folder.errors(f"x: 1 # {',' * 1_100_000}"))


def test_the_limits_on_presets(folder):
    levels = "\n".join(
        f"  p{n + 1}: {{assets: {{a: {{like: p{n}}}, b: {{like: p{n}}}}}, type: x}}"
        for n in range(30)
    )
    assert "limit" in folder.errors(f"presets:\n  p0: {{type: x}}\n{levels}")[-1]
    chain = "\n".join(f"  p{n}: {{like: p{n + 1}}}" for n in range(60))
    assert "nesting limit" in folder.error(f"presets:\n{chain}")
    wide = ", ".join(f"a{n}: {{like: big}}" for n in range(600))
    big = ", ".join(["1"] * 2000)
    assert "expansion limit" in folder.error(
        f"presets: {{big: {{x: [{big}]}}}}\nassets: {{{wide}}}"
    )
