"""From a series' past to its possible futures. It knows no asset and no tariff."""
