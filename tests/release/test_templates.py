"""Templates that users wrote against the releases."""

import pytest

import dr_compiler as drc
from dr_compiler.report.model_page import write_model_page
from dr_compiler.report.pages import Pages
from dr_compiler.report.plan import write_report
from tests.campuses import random_campus, solved, spec_from
from tests.release.interface import STORED

BLOCKS = ["answer", "attention", "schedule", "cost", "comfort", "assets", "scenarios", "sources"]
TABLES = "costs peaks chargers circuits breaches schedule types buildings scenarios factors meters"


@pytest.fixture(scope="module")
def results():
    return solved(random_campus(0))


def written(folder, results, template):
    (folder / "report.md.j2").write_text(template)
    write_report(results, folder, Pages(folder))
    return (folder / "report.md").read_text("utf-8")


def test_each_block_can_be_replaced_and_extended(tmp_path, results):
    blocks = (f"{{% block {x} %}}{{{{ super() }}}}\nOur {x}.\n{{% endblock %}}" for x in BLOCKS)
    report = written(tmp_path, results, '{% extends "drc/report.md.j2" %}' + "".join(blocks))
    places = [report.index(f"Our {name}.") for name in BLOCKS]
    assert places == sorted(places)
    assert report.index("## Comfort") < report.index("Our comfort.")
    assert "| Scenario |" in report and "**Saving.**" in report


@pytest.mark.parametrize("is_stored", [False, True])
def test_each_variable_is_there(tmp_path, results, is_stored):
    template = """{% extends "drc/report.md.j2" %}{% block sources %}
        {{ title }} {{ several }} {{ typical }} {{ summary.expected_cost | money }}
        {% for topic, said in answers + warnings %}={{ topic }}= {{ said | prose }}{% endfor %}
        {% for name, path in states.items() %}{{ path }}{% endfor %} {{ figures.power_balance }}
        {{ 1 | amount }} {{ 2 | counted("day") }} {{ 3 | number(1) }} {{ 0.4 | percent }}
    """
    template += "".join(f"{{{{ tables.{name} }}}}" for name in TABLES.split()) + "{% endblock %}"
    report = written(tmp_path, drc.open_results(STORED) if is_stored else results, template)
    assert "=Expected cost=" in report and "1 2 days 3.0 40 %" in report


def test_the_models_variables_are_there(tmp_path):
    names = "title site.spec.currency columns integers rows objective variables renamed left_out"
    template = "".join(f"{{{{ {name} }}}} " for name in names.split())
    template += (
        "{% for x in constraints %}{{ x.name, x.meaning, x.rows, x.at, x.latex }}{% endfor %}"
    )
    (tmp_path / "model.md.j2").write_text(template)
    write_model_page(drc.compile(spec_from(random_campus(0))), tmp_path, Pages(tmp_path))
    assert (tmp_path / "model.md").read_text("utf-8").startswith("The model of campus USD")


def test_the_page_can_be_replaced(tmp_path):
    (tmp_path / "page.html.j2").write_text("<main>{{ title }}{{ body | safe }}</main>")
    write_report(drc.open_results(STORED), tmp_path, Pages(tmp_path, html=True))
    assert "36.00</" in (tmp_path / "report.html").read_text("utf-8")
