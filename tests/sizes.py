"""The same site at another size."""

import re

from tests.campuses import values


def resized(whole, size):
    """A random campus, `size` times as large. A smaller one pays more, so that cents still tell."""
    price = 1 / min(size, 1)
    factors = dict.fromkeys(("kW", "kWh", "kWh/K", "kW/K", "W/K", "kg", "m^2"), size)
    factors |= {"USD/kWh": price, "USD/h": size * price}

    def scaled(part):
        if isinstance(part, dict) and "values" in part:
            factor = factors.get(part["unit"], 1)
            rows = {name: [factor * x for x in row] for name, row in part["values"].items()}
            return values(rows, part["unit"])
        if isinstance(part, dict):
            return {key: scaled(value) for key, value in part.items()}
        if isinstance(part, str) and (found := re.fullmatch(r"([\d.e-]+) (\S+)", part)):
            return (
                f"{float(found[1]) * factors[found[2]]} {found[2]}" if found[2] in factors else part
            )
        return part

    return scaled(whole)
