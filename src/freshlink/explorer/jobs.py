"""The jobs that the page can ask for. Each calls the API, and sends views to the page."""

import contextlib
import shlex
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from freshlink.api.logs import calibrate, measure
from freshlink.api.simulation import Simulation, simulate
from freshlink.api.studies import optimize
from freshlink.errors import FreshlinkWarning, InputError, gathered_warnings
from freshlink.explorer.drafts import Drafts, MissingFileError, arguments_of, as_flags, fitted_keys
from freshlink.explorer.requests import Answer, Draft, Fitting, Reading, Report, Request, Search
from freshlink.explorer.uploads import bare_name
from freshlink.files import version_of
from freshlink.link.resolution import resolve
from freshlink.link.scenario_warnings import warn_about
from freshlink.link.system import System
from freshlink.readers.elements.reader import seems_to_be_elements
from freshlink.results.comparison import Assumption, SchemeResult
from freshlink.results.recommendation import Candidate
from freshlink.scenario.model import Scenario, named_files
from freshlink.simulation.follow_ups import with_each_assumption
from freshlink.simulation.pools import local_pool
from freshlink.simulation.replication import job_of
from freshlink.simulation.runner import Runner
from freshlink.simulation.schedule import default_slots, settling_slots, wanted_slots
from freshlink.sky.contacts import Contacts
from freshlink.views.explorer.answer import AnswerView, Pinned, best_so_far_sentence
from freshlink.views.explorer.form import all_keys, fit_form, form, goal_form, typed
from freshlink.views.explorer.page import LOG_OPTIONS, result_files, result_html, scenario_file

_PROGRESS_INTERVAL_S = 0.15
_COARSE_SHARE = 0.04  # of a default run, which makes the intervals five times as wide
_FEWEST_SLOTS = 2_000
_MOST_SPANS, _MOST_BLOCKS_IN_SPAN = 32, 50_000
# A shorter span meets too few of the sky's gaps.
_SHORTEST_SPAN_HOURS, _SHORTEST_DEVICE_SPAN_HOURS = 6.0, 24.0


class StoppedError(Exception):
    """Nobody waits for this job any longer."""


class Client:
    """The page, as a job sees it: it is told of events and progress, and can stop the job."""

    def __init__(self, emit: Callable[..., None], is_stopped: threading.Event) -> None:
        self._emit, self._is_stopped = emit, is_stopped
        self._told_at_s = time.monotonic()

    def check(self, _fraction: float = 0.0) -> None:
        """End the job if it was cancelled. As a `progress` function, this reports nothing."""
        if self._is_stopped.is_set():
            raise StoppedError

    def tell(self, event: str, **values: Any) -> None:
        self._emit(event, **values)
        self.check()

    def show(self, *drawings: Callable[[], dict[str, str]]) -> None:
        """Send each as soon as it is made, so that a newer job waits for one at most."""
        for draw in drawings:
            self.tell("views", views=draw())

    def progress(self, fraction: float) -> None:
        self.check()
        if time.monotonic() - self._told_at_s >= _PROGRESS_INTERVAL_S:
            self._told_at_s = time.monotonic()
            self._emit("progress", fraction=round(fraction, 3))


@dataclass(frozen=True)
class _Finished:
    """The last full run, which a pin, a report or another scheme's figures can use again."""

    identity: object
    result: Simulation
    warnings: list[str]
    assumptions: dict[str, Sequence[Assumption]]
    """By scheme, as far as they have been run."""


class Jobs:
    def __init__(self, drafts: Drafts, workers: int | None) -> None:
        self._drafts, self._workers = drafts, workers
        self._finished: _Finished | None = None

    def run(self, request: Request, page: Client) -> None:
        # Those that matter to the user are gathered where they arise.
        with warnings.catch_warnings(action="ignore", category=FreshlinkWarning):
            match request:
                case Answer():
                    self._answer(request, page)
                case Report():
                    self._report(request, page)
                case Search():
                    self._search(request, page)
                case Fitting():
                    self._calibrate(request, page)
                case Reading():
                    self._read(request, page)

    def _answer(self, request: Answer, page: Client) -> None:
        scenario = self._scenario_with_form(request.draft, page)
        with gathered_warnings() as warned:
            system = resolve(scenario)
            warn_about(scenario)
        page.tell("accepted")
        pinned = Pinned(**request.pin.model_dump()) if request.pin else None
        files, has_map = scenario_file(scenario), False
        # A shorter span may hold no pass; any other fault shows in the full run.
        if not self._kept(scenario) and (shorter := coarse(system)):
            with contextlib.suppress(InputError):
                view = AnswerView(_quick_run(shorter, page).view, scenario, request.scheme, pinned)
                page.tell("answer", **view.document(), warnings=warned, files=files, is_final=False)
                page.show(view.map, view.trade_off)
                has_map = True
        finished = self._full_run(scenario, page)
        view = AnswerView(finished.result.view, scenario, request.scheme, pinned)
        view = replace(view, assumptions=self._assumptions(finished, view.shown.scheme, page))
        files |= result_files(finished.result.view, scenario.name)
        page.tell(
            "answer", **view.document(), warnings=finished.warnings, files=files, is_final=True
        )
        page.show(*[view.map] * (not has_map), view.trade_off, view.coverage, view.ranges)
        page.show(lambda: view.passes_caveat(_knowing_otherwise(scenario, view.shown.scheme, page)))
        page.show(view.timeline, view.differences)

    def _scenario_with_form(self, draft: Draft, page: Client) -> Scenario:
        """Send a form even for a draft that is refused, or it could not be corrected."""
        try:
            scenario = self._drafts.scenario(draft)
        except InputError:
            with contextlib.suppress(InputError):
                nearest, refused = self._drafts.nearest(draft)
                page.tell("form", **self._form(nearest, draft.added_keys), refused=refused)
            raise
        page.tell("form", **self._form(scenario, draft.added_keys), refused={})
        return scenario

    def _assumptions(self, finished: _Finished, scheme: str, page: Client) -> Sequence[Assumption]:
        if scheme not in finished.assumptions:
            with local_pool(self._workers) as pool:
                job = job_of(finished.result.system, scheme)
                finished.assumptions[scheme] = with_each_assumption(Runner(pool), job, page.check)
        return finished.assumptions[scheme]

    def _report(self, request: Report, page: Client) -> None:
        scenario = self._drafts.scenario(request.draft)
        view = self._full_run(scenario, page).result.view
        page.tell("file", **result_files(view, scenario.name, view.page())["report"])

    def _search(self, request: Search, page: Client) -> None:
        scenario, arguments = self._drafts.scenario(request.draft), arguments_of(request)

        def tell_best(best: Candidate) -> None:
            page.tell("best", summary=best_so_far_sentence(best), **_to_use(best, scenario))

        with gathered_warnings() as warned:
            found = optimize(
                scenario,
                **arguments,
                workers=self._workers,
                progress=page.progress,
                best_so_far=tell_best,
            )
        report = found.view.page()
        files = result_files(found.view, f"{scenario.name}-recommendation", report)
        if found.best_scenario:
            files |= scenario_file(found.best_scenario, "-recommended")
        source = scenario_file(scenario)["scenario"]["name"]
        command = shlex.join(["freshlink", "optimize", source, *as_flags(arguments)])
        page.tell(
            "found",
            summary=report.summary,
            html=result_html(report, command),
            **_to_use(found.nearest, scenario),
            warnings=warned,
            files=files,
        )

    def _read(self, request: Reading, page: Client) -> None:
        path, options = self._log(request)
        with contextlib.suppress(InputError):  # then `measure` says what is wrong with it
            if seems_to_be_elements(path):
                page.tell("elements")
                return
        with gathered_warnings() as warned:
            view = measure(path, **options).view
        report = view.page()
        files = result_files(view, f"{path.stem}-ages", report)
        page.tell(
            "measured",
            summary=report.summary,
            html=result_html(report),
            warnings=warned,
            files=files,
        )

    def _calibrate(self, request: Fitting, page: Client) -> None:
        (path, options), scenario = self._log(request), self._drafts.scenario(request.draft)
        scenario = scenario.with_settings({"protocol.schemes": request.scheme or None})
        options |= {"tune": fitted_keys(request), "device": request.device or None}
        with gathered_warnings() as warned:
            found = calibrate(
                scenario, path, **options, workers=self._workers, progress=page.progress
            )
        report = found.view.page()
        files = result_files(found.view, f"{scenario.name}-calibration", report)
        files |= scenario_file(found.scenario, "-calibrated")
        html = result_html(report, chapter_count=3)
        page.tell("fitted", summary=report.summary, html=html, warnings=warned, files=files)

    def _log(self, request: Reading) -> tuple[Path, dict[str, Any]]:
        if not (path := self._drafts.uploads.find(request.name)):
            raise MissingFileError("log", bare_name(request.name))
        return path, {name: request.options.get(name) for name in LOG_OPTIONS}

    def _form(self, scenario: Scenario, added_keys: list[str]) -> dict[str, Any]:
        start, uploads = self._drafts.start, self._drafts.uploads
        return {
            "start": start.name or "the scenario",
            "name": scenario.name,
            "groups": form(scenario, added_keys),
            "keys": all_keys(scenario),
            "files": [*named_files(start).values(), *uploads.names()],
            "search": goal_form(scenario),
            "fit": fit_form(scenario),
        }

    def _kept(self, scenario: Scenario) -> _Finished | None:
        is_same = self._finished and self._finished.identity == _identity(scenario)
        return self._finished if is_same else None

    def _full_run(self, scenario: Scenario, page: Client) -> _Finished:
        if finished := self._kept(scenario):
            return finished
        identity = _identity(scenario)
        with gathered_warnings() as warned:
            result = simulate(scenario, workers=self._workers, progress=page.progress)
        tried = {each.results[0].scheme: result.assumptions for each in result.assumptions}
        self._finished = _Finished(identity, result, warned, tried)
        return self._finished


def _quick_run(scenario: Scenario, page: Client) -> Simulation:
    return simulate(scenario.with_settings({"assumptions": None}), workers=1, progress=page.check)


def _knowing_otherwise(scenario: Scenario, scheme: str, page: Client) -> SchemeResult | None:
    """Run a scheme briefly with the opposite of `orbit.knows_passes`, if that is possible."""
    if not scenario.orbit:
        return None
    settings = {"orbit.knows_passes": not scenario.orbit.knows_passes, "protocol.schemes": [scheme]}
    try:
        other = scenario.with_settings(settings)
        return _quick_run(coarse(resolve(other)) or other, page)[0]
    except InputError:
        return None


def _to_use(candidate: Candidate, scenario: Scenario) -> dict[str, Any]:
    """Return what the page needs to move its knobs to a search's candidate."""
    settings = dict(candidate.settings)
    if candidate.scheme not in scenario.with_settings(settings).schemes:  # a search tries more
        settings["protocol.schemes"] = (*scenario.schemes, candidate.scheme)
    texts = {key: typed(key, value) for key, value in settings.items()}
    return {"scheme": candidate.scheme, "settings": texts, "is_feasible": candidate.feasible}


def _identity(scenario: Scenario) -> object:
    """Identify a run by its keys and its files' versions, since an upload can be replaced."""
    paths = {key: Path(path) for key, path in named_files(scenario).items()}
    versions = [version_of(path, key) for key, path in paths.items() if path.exists()]
    return scenario.to_dict(), versions


def coarse(system: System) -> Scenario | None:
    """Return a shorter run of the scenario, for a first answer; None if it is short already."""
    scenario, wanted = system.scenario, wanted_slots(system)
    slots = _COARSE_SHARE * min(wanted, default_slots(system))
    if not (scenario.orbit and system.sky.contacts):
        fewest = settling_slots(system) if system.devices > 1 else _FEWEST_SLOTS
        slots = max(round(slots), fewest, 10)
        shorter = {"run.slots": slots, "run.precision": None, "run.warmup_slots": None}
        return scenario.with_settings(shorter) if 2 * slots <= wanted else None
    span_slots, hours = system.sky.contacts.span_slots, scenario.orbit.hours
    affordable_spans = _MOST_BLOCKS_IN_SPAN / _blocks_in_span(system, system.sky.contacts)
    # On a poor link the backlog is long, which makes each block slower to simulate.
    slots *= min(2 * (1 - max(system.channel.block_errors)), 1.0)
    spans = max(round(min(slots / span_slots, affordable_spans, _MOST_SPANS)), 2)
    # Another span meets other passes, so it is cut only where two would be slow.
    shortest_hours = _SHORTEST_DEVICE_SPAN_HOURS if scenario.radio else _SHORTEST_SPAN_HOURS
    cut_hours = min(hours, max(hours * affordable_spans, shortest_hours))
    if 2 * spans * cut_hours / hours > wanted / span_slots:
        return None
    return scenario.with_settings({"orbit.replications": spans, "orbit.hours": cut_hours})


def _blocks_in_span(system: System, contacts: Contacts) -> float:
    """Return roughly how many a scheme sends that retries until it is heard."""
    updates = contacts.span_slots * system.highest_load
    heard = 0.0 if system.sky.is_blind else 1 - max(system.channel.block_errors)
    usable_slots = contacts.span_slots if system.sky.is_blind else contacts.visible_slots
    gap_slots = 1 + system.delays.longest_feedback_slots * system.device.is_half_duplex
    return system.devices * min(updates / max(heard, 1e-9), usable_slots / gap_slots)
