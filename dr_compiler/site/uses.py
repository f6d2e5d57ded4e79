"""What the spec uses each series for."""

from collections.abc import Iterable

from dr_compiler.data.records import Measurements
from dr_compiler.forecast.history import Records
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.checks import series_in_use
from dr_compiler.spec.findings import Findings
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import series_in
from dr_compiler.spec.sections.prices import reads_a_meter
from dr_compiler.spec.sections.series import FileSeries, SessionsSeries


def from_files(spec: Spec, names: Iterable[str]) -> list[str]:
    return [name for name in names if isinstance(spec.series[name], FileSeries | SessionsSeries)]


def on_horizon(spec: Spec) -> list[str]:
    """The series in use, but for those that streams read by themselves, and their forecasts."""
    uses = [(reads_a_meter(keys), ref.series) for keys, ref in series_in(spec)]
    meters = {name for peak, name in uses if peak} - {name for peak, name in uses if not peak}
    names = [name for name in series_in_use(spec) if name not in meters]
    needed = {name for _, name in uses} | {spec.forecasts.get(name) for name in names}
    return [name for name in names if name in needed or name not in spec.forecasts.values()]


def factors(spec: Spec) -> dict[str, list[str]]:
    """The series that come from history, by factor. Without `factors`, all share one day."""
    if spec.scenarios is None or spec.scenarios.history is None:
        return {}
    drawn = [
        name
        for name in on_horizon(spec)
        if isinstance(series := spec.series[name], FileSeries | SessionsSeries)
        and not series.known
        and name not in spec.forecasts.values()
    ]
    groups = spec.scenarios.factors or {"history": tuple(drawn)}
    used = {factor: [name for name in names if name in drawn] for factor, names in groups.items()}
    return {factor: names for factor, names in used.items() if names}


def check_dimensions(records: Records, findings: Findings) -> None:
    """A file's unit may come from the file itself, so only now can it be held to each use."""
    spec = findings.spec
    for keys, ref in series_in(spec):
        record = records.get(ref.series)
        if not isinstance(record, Measurements):
            continue
        if record.dimension.per_hour is not ref.dimension.per_hour:
            held = "has no unit"
            if record.dimension is not Dimension.FRACTION:
                held = f"holds {record.dimension.noun}"
            unit = ref.dimension.example(spec.currency).partition(" ")[2]
            findings.refuse(
                keys,
                f"series '{ref.series}' {held}, and `{keys[-1]}` needs {ref.dimension.noun}.",
                f"Name another series, or give it a `unit` such as {unit}.",
            )


def check_forecasts(records: Records, findings: Findings) -> None:
    for name, forecast in findings.spec.forecasts.items():
        own, other = records.get(name), records.get(forecast)
        if not (isinstance(own, Measurements) and isinstance(other, Measurements)):
            continue
        if own.dimension is not other.dimension:
            findings.refuse(
                ("series", name, "forecast"),
                f"series '{name}' holds {own.dimension.noun}, and its forecast '{forecast}' "
                f"{other.dimension.noun}.",
                "Name another series, or give both a `unit` of one kind.",
            )
