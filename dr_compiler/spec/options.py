"""The ratings that `drc size` chooses, and a spec at chosen sizes."""

from collections.abc import Mapping
from dataclasses import dataclass

from dr_compiler.problems import InputError, Problem
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.equipment.assets import Asset, Declared
from dr_compiler.spec.equipment.invest import Addition, Invest
from dr_compiler.spec.quantities.values import KeyPath
from dr_compiler.spec.sections.finance import Finance

Added = Mapping[tuple[str, str], float]
"""The kW or kWh that are added, by an asset's label and its key under `invest`."""

_CEILING = {"kW": 10.0, "kWh": 100.0}
"""Times the grid's limit, this stands in for a `max` that is not given."""


@dataclass(frozen=True, eq=False)
class Option:
    """One rating of one asset, to which something may be added."""

    declared: Declared[Asset]
    rating: str
    invest: Invest
    offer: Addition
    most: float
    """Its `max`, or else a size that no sound answer reaches."""
    levelised: float
    """The share of the rating that operation can count on, as it fades."""

    @property
    def key(self) -> tuple[str, str]:
        return self.declared.label, self.rating

    @property
    def path(self) -> KeyPath:
        return (*self.declared.path, "invest", self.rating)

    @property
    def present(self) -> dict[str, float]:
        """What is there, by the keys of the asset that it adds to."""
        return {key: getattr(self.declared.asset, key) for key in self.invest.keys_of(self.rating)}

    @property
    def existing(self) -> float:
        return max(self.present.values())

    def ratings(self, added: Added) -> dict[str, float]:
        """Those keys as operation sees them."""
        more = added.get(self.key, 0.0)
        return {key: self.levelised * (there + more) for key, there in self.present.items()}


def finance_of(spec: Spec) -> Finance:
    if spec.finance is None:
        fix = "Add one such as `finance: {years: 20, discount_rate: 6 %}`."
        raise InputError(Problem(spec.place(), "sizing needs a `finance` section.", fix))
    return spec.finance


def options_of(spec: Spec) -> list[Option]:
    """Raises `InputError` if the spec has nothing to size, or no terms to judge it by."""
    finance = finance_of(spec)
    options = [
        Option(each, name, invest, offer, _most(spec, offer), finance.levelised(invest.yearly_fade))
        for each in spec.declared(absent=True)
        if (invest := each.asset.investment)
        for name, offer in invest.offers.items()
    ]
    if not options:
        cause = "no asset has `invest`, so there is nothing to size."
        example = f"invest: {{capacity: {{cost: 1600 {spec.currency}/kW}}}}"
        raise InputError(Problem(spec.place("assets"), cause, f"Give panels `{example}`."))
    return options


def at_sizes(spec: Spec, added: Added) -> Spec:
    """The spec with that added to what is there, at its mean over its ageing."""
    keys = {}
    for option in options_of(spec):
        ratings = option.ratings({key: float(x) for key, x in added.items()})
        sizes = {key: f"{value!r} {option.offer.unit}" for key, value in ratings.items()}
        for key, text in {**option.declared.asset.kept_when_resized(), **sizes}.items():
            keys[".".join(map(str, (*option.declared.path, key)))] = text
    return spec.with_overrides(keys)


def _most(spec: Spec, offer: Addition) -> float:
    return offer.min + _CEILING[offer.unit] * spec.grid.limit if offer.max is None else offer.max
