"""A user's policy joined to a sender, and its errors brought back to Python."""

import ctypes
import linecache
import traceback
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from freshlink.compiled import Memory
from freshlink.errors import InputError, suggestion, warn
from freshlink.protocol.own.compilation import FACT_NAMES, SenderFacts, compiled, interpreted
from freshlink.protocol.own.declaration import OwnScheme, place_of
from freshlink.protocol.own.facts import (
    BASIC_FACTS,
    CODED,
    READ,
    SEND,
    SKY_FACTS,
    WAIT,
    Question,
    whole_answer,
)
from freshlink.protocol.own.safety import as_callback, raise_interrupt

_ANSWERS_BEFORE_WARNING = 10_000


class Calls:
    """Owns the `Question` that the senders of one engine share, and must outlive their runs."""

    def __init__(
        self,
        memory: Memory,
        scheme: OwnScheme,
        values: Mapping[str, float],
        slot_s: float,
        *,
        is_on_demand: bool,
    ) -> None:
        self._scheme, self._arguments = scheme, tuple(values.values())
        self._is_on_demand = is_on_demand
        self.questions = memory.structs(Question, 1)
        self._question = question = self.questions[0]
        self._facts = self.questions.view()["facts"]
        self._errors: list[BaseException] = []
        self._function, self._answers = interpreted(scheme), 0
        self._owes_warning = compiled(scheme).is_mistake
        question.parameters = memory.share(np.array(self._arguments, float))
        question.facts.slot_s = slot_s
        if machine_code := compiled(scheme).callback:
            question.ask = machine_code.address
        else:
            self._in_python = as_callback(self._answer, self._errors)
            question.ask = ctypes.cast(self._in_python, ctypes.c_void_p).value or 0
        # Python can reach a fact without naming it.
        wanted = scheme.used_names.intersection(FACT_NAMES) if machine_code else {*FACT_NAMES}
        question.wants_other_facts = not wanted.issubset(BASIC_FACTS + SKY_FACTS)
        question.wants_sky = not wanted.isdisjoint(SKY_FACTS)
        question.wants_saving = "expected_saving_slots" in wanted
        question.wants_need = "need_probability" in wanted

    def check(self) -> None:
        """Raise the error that has silenced the sender, if one has."""
        raise_interrupt()
        if not self._question.has_failed:
            if self._owes_warning and self._answers > _ANSWERS_BEFORE_WARNING:
                self._owes_warning = False
                _warn_of_python(self._scheme)  # the run does not reach the mistake
            return
        if not self._errors:  # compiled code keeps no traceback, so ask again
            as_callback(self._answer, self._errors)(None)
        error = self._errors[-1] if self._errors else None
        if not isinstance(error, Exception | None):
            raise error
        raise InputError(self._explained(error)) from error

    def _answer(self) -> int:
        self._answers += 1
        facts = SenderFacts._make(self._facts.item())
        return self._checked(self._function(facts, *self._arguments))

    def _checked(self, answer: Any) -> int:
        is_number = type(answer) is not bool and isinstance(answer, int | Real)
        if is_number and (answer in (SEND, WAIT) or answer > 0):
            return whole_answer(answer)
        if is_number and answer == CODED and self._scheme.codes:
            return CODED
        if is_number and answer == READ:
            if self._is_on_demand:
                return READ
            raise _AnswerError("returned READ, which needs traffic.on_demand = true")
        raise _AnswerError(
            f"returned {answer!r:.40}, not SEND, CODED, WAIT or a wait above 0 slots"
        )

    def _explained(self, error: Exception | None) -> str:
        function = self._scheme.function
        when = f"in slot {self._question.facts.slot}"
        if error is None:
            return f"{place_of(function)}: failed when compiled, {when}, but not in Python"
        if isinstance(error, _AnswerError):
            return f"{place_of(function)}: {error}, {when}"
        frames, file_name = traceback.extract_tb(error.__traceback__), function.__code__.co_filename
        frame = [frames[-1], *(each for each in frames if each.filename == file_name)][-1]
        problem = f"{type(error).__name__}: {error}"
        if isinstance(error, AttributeError) and isinstance(error.obj, SenderFacts):
            hint = suggestion(str(error.name), FACT_NAMES) or f"; it has {', '.join(FACT_NAMES)}"
            problem = f"the sender has no {error.name!r}{hint}"
        line = linecache.getline(frame.filename, frame.lineno or 0).strip()
        return f"{frame.filename}, line {frame.lineno}, in {frame.name}: {problem}\n{line}\n{when}"


class _AnswerError(Exception):
    """The policy returned what is no answer."""


def is_interpreted(scheme: object) -> bool:
    return isinstance(scheme, OwnScheme) and not compiled(scheme).callback


def warn_if_interpreted(scheme: object) -> None:
    """Warn about speed, unless the cause is a mistake, for which the run will give an error."""
    if isinstance(scheme, OwnScheme) and is_interpreted(scheme) and not compiled(scheme).is_mistake:
        _warn_of_python(scheme)


def _warn_of_python(scheme: OwnScheme) -> None:
    reason = compiled(scheme).reason
    warn(f"{scheme.name} runs in Python, far more slowly: numba cannot compile it ({reason})")
