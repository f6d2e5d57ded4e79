"""model.md, from the formulation's own parts or from linopy's."""

import dr_compiler as drc
from dr_compiler.model.formulation import Formulation
from dr_compiler.report.model_page import write_model_page
from dr_compiler.report.pages import Pages
from tests.campuses import battery, content, load, random_campus, spec_from


def page(compiled, folder):
    write_model_page(compiled, folder, Pages())
    return (folder / "model.md").read_text(encoding="utf-8")


def test_the_page_is_the_same_through_linopy_and_shows_what_was_added(tmp_path, monkeypatch):
    compiled = drc.compile(spec_from(random_campus(1)))
    direct = page(compiled, tmp_path)
    model = compiled.model
    with monkeypatch.context() as patch:
        patch.setattr(Formulation, "is_edited", True)
        assert page(compiled, tmp_path) == direct

    model.add_constraints(3 * model.add_variables(name="spare", binary=True) <= 2, name="mine")
    added = page(compiled, tmp_path)
    assert r"3\ \mathrm{spare} \le 2" in added and "| 1 | 0 | 1 | binary |" in added


def test_a_site_with_no_comfort_has_no_price_for_it(tmp_path):
    assert "hour of discomfort" in page(drc.compile(spec_from(random_campus(1))), tmp_path)
    plain = page(drc.compile(spec_from(content({"a": load(), "b": battery()}))), tmp_path)
    assert "comfort" not in plain and "stochastic" not in plain
