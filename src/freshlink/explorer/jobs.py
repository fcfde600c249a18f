"""What the page can have done. Each job calls the API, and tells the page its views."""

import contextlib
import shlex
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from freshlink.api.logs import measure
from freshlink.api.optimum import optimize
from freshlink.api.simulation import Simulation, simulate
from freshlink.errors import FreshlinkWarning, InputError
from freshlink.explorer.coarse import coarse
from freshlink.explorer.drafts import Drafts, MissingFileError
from freshlink.explorer.goals import arguments_of
from freshlink.explorer.listener import Listener
from freshlink.explorer.requests import Answer, Reading, Report, Request, Search
from freshlink.explorer.uploads import bare_name
from freshlink.files import version_of
from freshlink.link.resolution import resolve
from freshlink.link.scenario_warnings import warn_about
from freshlink.readers.elements.reader import seems_to_be_elements
from freshlink.scenario.model import Scenario, named_files
from freshlink.views.common.html import figure_html
from freshlink.views.explorer.answer import AnswerView, Pinned
from freshlink.views.explorer.form import all_keys, form, typed
from freshlink.views.explorer.goal import goal_form
from freshlink.views.explorer.page import LOG_OPTIONS, result_files, result_html, scenario_file


@dataclass(frozen=True)
class _Finished:
    """The last full run, which a pin, a report or another scheme's figures can use again."""

    identity: object
    result: Simulation
    doubts: list[str]


class Jobs:
    def __init__(self, drafts: Drafts, workers: int | None) -> None:
        self._drafts, self._workers = drafts, workers
        self._finished: _Finished | None = None

    def run(self, request: Request, page: Listener) -> None:
        # Those that matter to the user are gathered where they arise.
        with warnings.catch_warnings(action="ignore", category=FreshlinkWarning):
            match request:
                case Answer():
                    self._answer(request, page)
                case Report():
                    self._report(request, page)
                case Search():
                    self._search(request, page)
                case Reading():
                    self._read(request, page)

    def _answer(self, request: Answer, page: Listener) -> None:
        scenario = self._drafts.scenario(request.draft)
        page.tell("form", **self._form(scenario, request.draft.added_keys))
        with _doubts() as doubts:
            system = resolve(scenario)
            warn_about(scenario)
        page.tell("accepted")
        pinned = Pinned(**request.pin.model_dump()) if request.pin else None

        def show(result: Simulation, doubts: list[str], *, is_final: bool) -> None:
            view = AnswerView(result.view, scenario, request.scheme, pinned)
            files = scenario_file(scenario)
            if is_final:
                files |= result_files(result.view, scenario.name)
            page.tell("answer", **view.document(), warnings=doubts, files=files, is_final=is_final)
            figure = view.figure()
            page.check()  # drawing takes longer than a coarse run, and cannot be stopped
            page.tell("figure", html=figure_html(figure, for_phones_too=request.is_narrow))

        if not self._kept(scenario) and (shorter := coarse(system)):
            try:
                first = simulate(shorter, workers=1, progress=page.check)
            except InputError:
                pass  # a shorter span may hold no pass; any other fault shows in the full run
            else:
                show(first, doubts, is_final=False)
        finished = self._full_run(scenario, page)
        show(finished.result, finished.doubts, is_final=True)

    def _report(self, request: Report, page: Listener) -> None:
        scenario = self._drafts.scenario(request.draft)
        view = self._full_run(scenario, page).result.view
        page.tell("file", **result_files(view, scenario.name, view.page())["report"])

    def _search(self, request: Search, page: Listener) -> None:
        scenario, arguments = self._drafts.scenario(request.draft), arguments_of(request)
        with _doubts() as doubts:
            found = optimize(
                scenario, **vars(arguments), workers=self._workers, progress=page.progress
            )
        report = found.view.page()
        files = result_files(found.view, f"{scenario.name}-recommendation", report)
        if found.best_scenario:
            files |= scenario_file(found.best_scenario, "-recommended")
        source = scenario_file(scenario)["scenario"]["name"]
        command = shlex.join(["freshlink", "optimize", source, *arguments.as_flags()])
        winner, settings = found.nearest, dict(found.nearest.settings)
        if winner.scheme not in scenario.with_settings(settings).schemes:  # a search tries more
            settings["protocol.schemes"] = (*scenario.schemes, winner.scheme)
        page.tell(
            "found",
            summary=report.summary,
            html=result_html(report, command),
            scheme=winner.scheme,
            settings={key: typed(key, value) for key, value in settings.items()},
            is_feasible=winner.feasible,
            warnings=doubts,
            files=files,
        )

    def _read(self, request: Reading, page: Listener) -> None:
        if not (path := self._drafts.uploads.find(request.name)):
            raise MissingFileError("log", bare_name(request.name))
        with contextlib.suppress(InputError):  # then `measure` says what is wrong with it
            if seems_to_be_elements(path):
                page.tell("elements")
                return
        options = {name: request.options.get(name) for name in LOG_OPTIONS}
        with _doubts() as doubts:
            view = measure(path, **options).view
        report = view.page()
        files = result_files(view, f"{path.stem}-ages", report)
        page.tell(
            "measured",
            summary=report.summary,
            html=result_html(report),
            warnings=doubts,
            files=files,
        )

    def _form(self, scenario: Scenario, added_keys: list[str]) -> dict[str, Any]:
        start, uploads = self._drafts.start, self._drafts.uploads
        return {
            "start": start.name or "the scenario",
            "groups": form(scenario, added_keys),
            "keys": all_keys(scenario),
            "files": [*named_files(start).values(), *uploads.names()],
            "search": goal_form(scenario),
        }

    def _kept(self, scenario: Scenario) -> _Finished | None:
        is_same = self._finished and self._finished.identity == _identity(scenario)
        return self._finished if is_same else None

    def _full_run(self, scenario: Scenario, page: Listener) -> _Finished:
        if finished := self._kept(scenario):
            return finished
        identity = _identity(scenario)
        with _doubts() as doubts:
            result = simulate(scenario, workers=self._workers, progress=page.progress)
        self._finished = _Finished(identity, result, doubts)
        return self._finished


def _identity(scenario: Scenario) -> object:
    """A file may have been dropped again, with other contents."""
    paths = {key: Path(path) for key, path in named_files(scenario).items()}
    versions = [version_of(path, key) for key, path in paths.items() if path.exists()]
    return scenario.to_dict(), versions


@contextlib.contextmanager
def _doubts() -> Iterator[list[str]]:
    """Gather what the command line would print as warnings, each once."""
    doubts: list[str] = []

    def keep(message: Warning | str, *_details: object, **_more: object) -> None:
        text = getattr(message, "for_command_line", str(message))
        if text not in doubts:
            doubts.append(text)

    with warnings.catch_warnings(action="always", category=FreshlinkWarning):
        warnings.showwarning = keep
        yield doubts
