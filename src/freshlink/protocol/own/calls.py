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
from freshlink.protocol.own.compilation import FACT_NAMES, Knowledge, compiled
from freshlink.protocol.own.declaration import OwnScheme, place_of
from freshlink.protocol.own.facts import (
    BASIC_FACTS,
    CODED,
    NO_ANSWER,
    SEND,
    WAIT,
    Question,
    whole_answer,
)

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)


class Calls:
    """Owns the `Question` that the senders of one engine share, and must outlive their runs."""

    def __init__(
        self, memory: Memory, scheme: OwnScheme, values: Mapping[str, float], slot_s: float
    ) -> None:
        self._scheme, self._arguments = scheme, tuple(values.values())
        self.questions = memory.structs(Question, 1)
        self._question = question = self.questions[0]
        self._facts = self.questions.view()["facts"]
        self._error: BaseException | None = None
        question.parameters = memory.share(np.array(self._arguments, float))
        question.facts.slot_s = slot_s
        if machine_code := compiled(scheme).callback:
            question.ask = machine_code.address
        else:
            self._in_python = _CALLBACK(self._answer)
            question.ask = ctypes.cast(self._in_python, ctypes.c_void_p).value or 0
        # Python can reach a fact without naming it.
        wanted = scheme.named.intersection(FACT_NAMES) if machine_code else {*FACT_NAMES}
        question.wants_more = not wanted.issubset(BASIC_FACTS)
        question.wants_saving = "expected_saving_slots" in wanted
        question.wants_need = "need_probability" in wanted

    def check(self) -> None:
        """Raise the error that has silenced the sender, if one has."""
        if not self._question.has_failed:
            return
        if self._error is None:  # compiled code keeps no traceback, so ask again
            self._answer(0)
        if not isinstance(self._error, Exception | None):
            raise self._error
        raise InputError(self._explained()) from self._error

    def _answer(self, _address: int) -> int:
        try:
            answer = self._scheme.function(Knowledge._make(self._facts.item()), *self._arguments)
            return self._checked(answer)
        except BaseException as error:  # none may pass through the kernel, not even Ctrl-C
            self._error = error
            return NO_ANSWER

    def _checked(self, answer: Any) -> int:
        is_number = type(answer) is not bool and isinstance(answer, int | Real)
        if is_number and (answer in (SEND, WAIT) or answer > 0):
            return whole_answer(answer)
        if is_number and answer == CODED and self._scheme.codes:
            return CODED
        raise _AnswerError(
            f"returned {answer!r:.40}, not SEND, CODED, WAIT or a wait above 0 slots"
        )

    def _explained(self) -> str:
        error, function = self._error, self._scheme.function
        when = f"in slot {self._question.facts.slot}"
        if error is None:
            return f"{place_of(function)}: failed when compiled, {when}, but not in Python"
        if isinstance(error, _AnswerError):
            return f"{place_of(function)}: {error}, {when}"
        frames, file_name = traceback.extract_tb(error.__traceback__), function.__code__.co_filename
        frame = [frames[-1], *(each for each in frames if each.filename == file_name)][-1]
        problem = f"{type(error).__name__}: {error}"
        if isinstance(error, AttributeError) and isinstance(error.obj, Knowledge):
            hint = suggestion(str(error.name), FACT_NAMES) or f"; it has {', '.join(FACT_NAMES)}"
            problem = f"the sender has no {error.name!r}{hint}"
        line = linecache.getline(frame.filename, frame.lineno or 0).strip()
        return f"{frame.filename}, line {frame.lineno}, in {frame.name}: {problem}\n{line}\n{when}"


class _AnswerError(Exception):
    """The policy returned what is no answer."""


def is_interpreted(scheme: object) -> bool:
    return isinstance(scheme, OwnScheme) and not compiled(scheme).callback


def warn_if_interpreted(scheme: object) -> None:
    if isinstance(scheme, OwnScheme) and (obstacle := compiled(scheme).obstacle):
        warn(f"{scheme.name} runs in Python, far more slowly: numba cannot compile it ({obstacle})")
