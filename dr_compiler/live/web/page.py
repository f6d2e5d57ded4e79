"""The operator's page. Without the token it is only a form that asks for one."""

import base64
import hashlib
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any

import jinja2
import numpy as np
from starlette.responses import HTMLResponse

from dr_compiler.data.records import HOUR
from dr_compiler.forecast.clock import DAY
from dr_compiler.live import peaks
from dr_compiler.live.days import clock_of
from dr_compiler.live.dispatching import Dispatched
from dr_compiler.live.plans import Plan, edges_of, planned_from
from dr_compiler.live.savings import Saving
from dr_compiler.live.service import Service
from dr_compiler.live.status import standing_of
from dr_compiler.live.web import bids, charger_rows, equipment, held_back, progress
from dr_compiler.live.web.access import CHALLENGE
from dr_compiler.live.web.activity import activities, comforts, price_now
from dr_compiler.live.web.chart import Chart
from dr_compiler.live.web.readings import Readings
from dr_compiler.live.web.wording import Wording, names_in
from dr_compiler.phrases import counted
from dr_compiler.physics.backup import longest_hours
from dr_compiler.report import text
from dr_compiler.report.resources import TEMPLATES
from dr_compiler.site.billing import BillingMonth

_FOLDER = TEMPLATES / "live"


def sign_in() -> HTMLResponse:
    return _rendered("frame.html.j2", 401, title="drc")


def of(service: Service) -> HTMLResponse:
    spec, now, done = service.spec, service.now(), service.dispatched
    clock, readings = clock_of(spec), Readings(service)
    today, problems = clock.date(now), service.problems()
    plan, tomorrow = service.plan(today), service.plan(today + DAY)
    plain = Wording([*names_in(spec), *(event.id for event in service.links.events())], spec.units)
    return _rendered(
        "page.html.j2",
        200,
        title=spec.name or spec.files[0].stem,
        time=f"{clock.local(now):%A %Y-%m-%d %H:%M %Z}",
        seconds=1 if service.stepped else 5,
        plain=plain,
        mode=service.mode,
        may_control=service.switch.may_control,
        standing=standing_of(service),
        currency=spec.currency,
        problems=[*(x for texts in problems.values() for x in texts), *_ahead(done)],
        readings=list(readings.main()),
        now=done and _now(done),
        comforts=done and list(comforts(done.decision, readings)),
        commands=list(equipment.commands(service, plain)),
        connectors=charger_rows.rows(service),
        events=list(equipment.events(service)),
        programs=list(progress.cards(service)),
        held=list(held_back.latest(service, plain)),
        held_count=held_back.count(service),
        backup=done and _backup(done),
        today=plan and _chart(plan, service, now),
        tomorrow=tomorrow and _tomorrow(tomorrow, service),
        has_market=spec.bidding is not None,
        planned_from=f"{clock.local(planned_from(spec, today + DAY)):%H:%M}",
        peaks=list(_peaks(service, now)),
        saving=(saving := Saving.so_far(service.store)),
        costs=_costs(saving),
    )


@lru_cache(1)
def _now(done: Dispatched) -> dict[str, Any]:
    return done.answer | {
        "price": price_now(done.decision.outcome.site),
        "activities": list(activities(done.decision, done.answer)),
    }


def _costs(saving: Saving) -> dict[str, float]:
    """In cents, so that the saving is what a reader works out from them."""
    usual, ours = round(saving.rules_cost, 2), round(saving.cost, 2)
    paid = round(saving.cost - saving.storage, 2)
    rest = {"storage": round(ours - paid, 2), "saved": round(usual - ours, 2)}
    return {"usual": usual, "ours": ours, "paid": paid, **rest}


def _backup(done: Dispatched) -> dict[str, Any] | None:
    outlook, asked = done.answer["outlook"], done.decision.outcome.site.spec.backup
    if not (hours := outlook.get("backup_hours")):
        return None
    lines = {"Plan": np.array(hours)}
    lines |= {"Required": np.full(len(hours), asked.duration)} if asked else {}
    longest = longest_hours(done.decision.outcome.site)
    lasts = text.lasting(hours[0]) + " or more" * (hours[0] >= longest)
    return {"lasts": lasts, "chart": Chart.of(outlook["time"], lines)}


def _ahead(done: Dispatched | None) -> Iterator[str]:
    yield from done.answer["warnings"] if done else ()
    for each in done.answer["breaches"] if done else ():
        yield f"From {each['first_step'][11:16]}, {each['member']} {each['what']}, in the outlook."


def _chart(plan: Plan, service: Service, now: int | None) -> Chart:
    lines = {"Plan": np.array(plan["import_kw"])}
    if plan["bid_kw"] is not None:
        lines["Bid"] = np.array(plan["bid_kw"])
    if now is None:
        return Chart.of(plan["time"], lines)
    edges = edges_of(plan)
    lines["Meter"] = service.inputs.known.metered(edges, now)
    return Chart.of(plan["time"], lines, (now - edges[0]) / np.ptp(edges))


def _tomorrow(plan: Plan, service: Service) -> dict[str, Any]:
    power = np.array(plan["import_kw"] if plan["bid_kw"] is None else plan["bid_kw"])
    bought, sold = (plan["minutes"] / 60 * (sign * power).clip(min=0).sum() for sign in (1, -1))
    table = {"steps": bids.by_the_clock(plan), "file": bids.file_name(plan)}
    return plan | table | {"chart": _chart(plan, service, None), "bought": bought, "sold": sold}


def _peaks(service: Service, now: int) -> Iterator[tuple[str, str]]:
    """Each as a figure, and what it is."""
    known, site = service.inputs.known, service.site
    if site is None:
        return
    so_far = peaks.so_far(site, known.months)
    for charge in peaks.charges(site):
        yield (
            f"{text.number(so_far[charge.name], 1)} {charge.unit}",
            f"For the charge '{charge.name}'.",
        )
    clock, month = site.timeline.clock, BillingMonth.planned(known.spec, site.timeline)
    edges = np.arange(clock.reaches(month.first), now + 1, round(HOUR * known.spec.horizon.step))
    if not so_far and np.isfinite(metered := known.metered(edges, now)).any():
        when = clock.shown(edges[np.nanargmax(metered)])
        yield (
            f"{text.number(np.nanmax(metered), 1)} kW",
            f"On {when}. No demand charge applies today.",
        )


def _rendered(template: str, status: int, **values: Any) -> HTMLResponse:
    style, script = _inline("page.css"), _inline("page.js")
    policy = (
        f"default-src 'none'; style-src '{_digest(style)}'; script-src '{_digest(script)}'; "
        "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'"
    )
    headers = {"Content-Security-Policy": policy, "Cache-Control": "no-store"}
    page = _jinja().get_template(template).render(values, style=style, script=script)
    content = page.encode(errors="replace")
    return HTMLResponse(content, status, headers | (CHALLENGE if status == 401 else {}))


@cache
def _inline(name: str) -> str:
    return (_FOLDER / name).read_text("utf-8")


def _digest(content: str) -> str:
    return f"sha256-{base64.b64encode(hashlib.sha256(content.encode()).digest()).decode()}"


@cache
def _jinja() -> jinja2.Environment:
    jinja = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    jinja.filters |= {f.__name__: f for f in (counted, text.amount, text.money, text.number)}
    return jinja
