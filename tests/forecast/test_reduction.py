"""Factors, the two reductions, and the sites that studies derive."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dr_compiler.forecast import fast_forward
from dr_compiler.forecast.sampling import latin_hypercube
from dr_compiler.site import build_site, mean_site, selection, unseen_site
from dr_compiler.spec import load
from tests.shared import SHARED, needs_shared
from tests.site.sites import METER, history, measured, spec_of

RECORDS = dict.fromkeys("ab", measured("2025-06-01", "2025-06-20"))


def two_factors(days=3, reducing=True, **keys):
    spec = spec_of(
        series=dict.fromkeys("ab", METER),
        assets={name: {"type": "load", "power": name} for name in "ab"},
        scenarios=history(days, factors={"A": ["a"], "B": ["b"]}, **keys),
    )
    return build_site(spec, RECORDS, reduce=reducing)


def combinations(site):
    return list(zip(site.series["a"][:, 0] // 100, site.series["b"][:, 0] // 100, strict=True))


def random_tables(days, factors, seed):
    random = np.random.default_rng(seed)
    walks = random.normal(size=(factors, days, 24)).cumsum(axis=2)
    return [fast_forward.distance_table([walk]) for walk in walks]


def distances(tables, kept):
    """From every combination to each kept one, by the definition."""
    points = np.array(list(product(*(range(len(table)) for table in tables))))
    kept = points if kept is None else kept
    return points, sum(t[np.ix_(points[:, f], kept[:, f])] for f, t in enumerate(tables))


def greedy(tables, keep):
    points, matrix = distances(tables, None)
    nearest, kept = np.full(len(points), np.inf), []
    for _ in range(keep):
        kept.append(np.minimum(matrix, nearest[:, None]).sum(axis=0).argmin())
        nearest = np.minimum(nearest, matrix[:, kept[-1]])
    return points[kept]


def kantorovich(tables, kept):
    return distances(tables, kept)[1].min(axis=1).mean()


def test_factors_without_a_reduction_give_all_combinations():
    site = two_factors()
    assert combinations(site) == list(product([8, 9, 10], repeat=2))
    assert_allclose(site.probability, 1 / 9)
    assert [f.days[1] for f in site.provenance.factors] == ["2025-06-08", "2025-06-09"]
    assert combinations(two_factors(reduce={"to": 50})) == combinations(site)


def test_a_check_uses_each_day_once():
    assert combinations(two_factors(reducing=False, reduce={"to": 2})) == [(8, 8), (9, 9), (10, 10)]


def test_fast_forward_keeps_the_median_first():
    assert combinations(two_factors(5, reduce={"to": 1})) == [(8, 8)]


def test_probability_moves_to_the_nearest_kept_day():
    """Of 0, 1, 3, 10 and 11 the median comes first, then one of the far pair."""
    table = fast_forward.distance_table([np.array([[0.0], [1], [3], [10], [11]])])
    kept, probability = fast_forward.fast_forward([table], 2)
    assert kept[0, 0] == 2
    assert kept[1, 0] in (3, 4)
    assert_allclose(probability, [0.6, 0.4])


def test_no_unit_dominates_the_distance():
    one, other = np.random.default_rng(0).normal(size=(2, 6, 24))
    rescaled = fast_forward.distance_table([1000 * one + 32, other, np.full((6, 24), 0.1)])
    assert_allclose(rescaled, fast_forward.distance_table([one, other, 0 * one]), atol=1e-12)


@pytest.mark.parametrize(("days", "factors"), [(40, 1), (12, 2), (7, 3)])
def test_small_sets_are_selected_by_the_exact_method(days, factors):
    tables = random_tables(days, factors, seed=days)
    kept, probability = fast_forward.fast_forward(tables, 6)
    assert kantorovich(tables, kept) == pytest.approx(kantorovich(tables, greedy(tables, 6)))
    assert_allclose(probability * days**factors, np.bincount(distances(tables, kept)[1].argmin(1)))


@pytest.mark.parametrize("seed", range(3))
def test_the_search_on_a_sample_comes_near_the_exact_method(seed, monkeypatch):
    monkeypatch.setattr(fast_forward, "_EXACT_UP_TO", 0)
    monkeypatch.setattr(fast_forward, "_SAMPLE", 1000)
    tables = random_tables(6, 4, seed)
    kept, _ = fast_forward.fast_forward(tables, 15)
    assert kantorovich(tables, kept) < 1.02 * kantorovich(tables, greedy(tables, 15))


def test_sampled_probabilities_are_near_the_counted_ones(monkeypatch):
    tables = random_tables(9, 4, seed=0)
    kept, counted = fast_forward.fast_forward(tables, 5)
    monkeypatch.setattr(fast_forward, "_COUNTED_UP_TO", 0)
    again, sampled = fast_forward.fast_forward(tables, 5)
    assert_array_equal(again, kept)
    assert_allclose(sampled, counted, atol=0.005)


@pytest.mark.parametrize(
    "tables", [random_tables(90, 12, 0), [np.zeros((4, 4))] * 2, [np.zeros((9, 9))] * 4]
)
def test_kept_combinations_differ_and_all_have_a_chance(tables):
    kept, probability = fast_forward.fast_forward(tables, 4)
    assert len(np.unique(kept, axis=0)) == 4
    assert probability.min() > 0
    assert probability.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("days", "factors", "keep"), [(30, 4, 30), (30, 4, 300), (30, 4, 7), (4, 2, 15), (9, 1, 4)]
)
def test_a_latin_hypercube_uses_days_equally_and_repeats_no_combination(days, factors, keep):
    picks = latin_hypercube([np.arange(days, dtype=float)] * factors, keep)
    assert len(np.unique(picks, axis=0)) == len(picks) == keep
    for column in picks.T:
        assert np.ptp(np.bincount(column, minlength=days)) == (keep % days > 0)


def test_a_small_latin_hypercube_spreads_over_the_levels():
    site = two_factors(9, reduce={"method": "latin_hypercube", "to": 3})
    assert Counter(day for pair in combinations(site) for day in pair) == {3: 2, 6: 2, 9: 2}
    assert_allclose(site.probability, 1 / 3)


def test_unseen_combinations_are_new_and_follow_the_seed():
    site = two_factors(9, reduce={"to": 4})
    first, again, other = (unseen_site(site, 9, seed, records=RECORDS) for seed in (1, 1, 2))
    assert combinations(first) == combinations(again) != combinations(other)
    assert len(set(combinations(first)) - set(combinations(site))) == 9
    rest = unseen_site(site, 500, others=[first], records=RECORDS)
    assert len({*combinations(site), *combinations(first), *combinations(rest)}) == 81
    assert len(rest.scenarios) == 81 - 13
    assert unseen_site(two_factors(), 5, records=RECORDS) is None


def test_the_mean_site_weighs_series_and_rates_by_probability():
    spec = spec_of(
        series={"price": {"values": {"low": [0.1], "high": [0.5]}, "unit": "USD/kWh"}},
        scenarios={"probabilities": {"low": 0.75, "high": 0.25}},
        tariff={"energy": {"buy": "price"}},
    )
    mean = mean_site(build_site(spec))
    assert mean.shape == mean.rates.buy.shape == (1, 24)
    assert_allclose([mean.series["price"], mean.rates.buy], 0.2)


@needs_shared
def test_on_measured_days_the_search_comes_near_the_exact_method(monkeypatch):
    calls = []

    def recorded(tables, keep):
        calls.append((tables, found := fast_forward.fast_forward(tables, keep)))
        return found

    monkeypatch.setattr(selection, "fast_forward", recorded)
    build_site(load(SHARED / "california" / "campus.yaml", {"scenarios.history.days": 8}))
    ((tables, (kept, _)),) = calls
    monkeypatch.setattr(fast_forward, "_EXACT_UP_TO", 8**4)
    exact, _ = fast_forward.fast_forward(tables, 30)
    assert kantorovich(tables, kept) < 1.01 * kantorovich(tables, exact)
