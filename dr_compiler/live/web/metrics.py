"""The service's figures for Prometheus."""

from collections.abc import Iterator, Mapping

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from dr_compiler.forecast.clock import DAY
from dr_compiler.live import peaks
from dr_compiler.live.savings import Saving
from dr_compiler.live.service import Service
from dr_compiler.live.status import status_of
from dr_compiler.live.web import held_back

_OF_THE_STEP = {
    "expected_import_kw": "The import that dispatch expects in this step.",
    "bid_kw": "The bid for this step.",
    "import_limit_kw": "The most that the site may import in this step.",
}


def registry_of(service: Service) -> CollectorRegistry:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_Figures(service))
    return registry


class _Figures(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[GaugeMetricFamily]:
        service = self._service
        saving, tomorrow = Saving.so_far(service.store), service.plan(service.today() + DAY)
        yield _gauge("up", "Whether it has set points.", status_of(service) in ("ok", "degraded"))
        yield _gauge("in_control", "Whether the mode is `control`.", service.mode == "control")
        counts = {topic: len(texts) for topic, texts in service.problems().items()}
        yield _gauge("problems", "How many things need attention.", sum(counts.values()))
        yield _gauges("topic_problems", "The same by topic.", "topic", counts)
        yield _gauge("held_readings", "How many are held back.", held_back.count(service))
        yield _gauge("tomorrow_planned", "Whether tomorrow has a plan.", tomorrow is not None)
        yield _gauge("estimated_saving", "So far, in the spec's currency.", saving.amount)
        yield _gauge("saving_days", "The days that the saving counts.", saving.days)
        yield from _of_feeds(service)
        if (site := service.site) is not None:
            so_far = peaks.so_far(site, service.inputs.known.months)
            yield _gauges("month_peak_kw", "Of each demand charge, in its unit.", "charge", so_far)
        if (done := service.dispatched) is None:
            return
        answer = done.answer
        yield _gauge("last_dispatch_timestamp_seconds", "When it last dispatched.", done.time)
        yield _gauge(
            "fallback",
            "Whether it has fallen back to business as usual.",
            answer["status"] == "fallback",
        )
        for key, text in _OF_THE_STEP.items():
            if answer[key] is not None:
                yield _gauge(key, text, answer[key])
        power = {point["asset"]: point["power_kw"] for point in answer["set_points"]}
        yield _gauges("set_point_kw", "Each asset's net power in this step.", "asset", power)


def _of_feeds(service: Service) -> Iterator[GaugeMetricFamily]:
    if not (states := service.feeds.states(service.spec)):
        return
    up = {name: float(not state.failures) for name, state in states.items()}
    yield _gauges("feed_up", "Whether a series' last fetch succeeded.", "series", up)
    times = {name: state.succeeded for name, state in states.items() if state.succeeded}
    yield _gauges("feed_success_timestamp_seconds", "When one last did.", "series", times)


def _gauge(name: str, text: str, value: float) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"drc_{name}", text, value=float(value))


def _gauges(name: str, text: str, label: str, values: Mapping[str, float]) -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"drc_{name}", text, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
