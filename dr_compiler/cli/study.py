"""`drc study`."""

from dr_compiler.cli import options
from dr_compiler.cli.options import DEFAULT_GAP, DEFAULT_SPEC
from dr_compiler.cli.output import marking_outdated, resumable, say_where
from dr_compiler.cli.terminal import notices, progress, say


def study(
    spec: options.SpecFile = DEFAULT_SPEC,
    out: options.Out = None,
    overrides: options.Overrides = None,
    gap: options.Gap = DEFAULT_GAP,
    time_limit: options.TimeLimit = None,
    jobs: options.Jobs = None,
    solver: options.Solver = "highs",
    method: options.Method = "auto",
    scheduler: options.Scheduler = None,
    html: options.Html = False,
    templates: options.Templates = None,
) -> None:
    """Weigh comfort against cost, and compare variants."""
    from dr_compiler.report.pages import Pages
    from dr_compiler.report.study import study_headline, write_study_report
    from dr_compiler.results.folder import check_writable, fingerprint, publishing
    from dr_compiler.site import build_site, read_records
    from dr_compiler.solver.planner import Planner
    from dr_compiler.spec import load
    from dr_compiler.studies.study import files
    from dr_compiler.studies.study.conduct import conduct
    from dr_compiler.studies.study.runs import Runs

    settings = options.solver_settings(gap, time_limit, jobs, solver, method, scheduler)
    folder, pages = options.out_folder(spec, out), Pages(templates, html=html)
    with marking_outdated(folder, "study") as announce, resumable(), progress() as tell:
        loaded = load(spec, overrides or ())
        site = build_site(loaded, records := read_records(loaded))
        mark = announce(fingerprint(site, loaded.study))
        check_writable(folder, [files.NAME, "study.md", *["study.html"] * html])
        with Planner(settings) as planner:
            runs = Runs(folder, planner, tell)
            found = conduct(site, records, runs)
        tell("Writing the report")
        with publishing(folder, "study", mark) as stage:
            files.write_study(found, stage)
            write_study_report(found, folder, stage, pages)
        files.remove_runs(folder, but=runs.used)
    notices(site.notices)
    notices(
        f"The variant {v['name']} failed: {v['error']}" for v in found["variants"] if "error" in v
    )
    say(study_headline(found, folder))
    say_where(folder, "study", html)
