"""The policies of a Python file. Only a flag names one: a scenario never runs code."""

import sys
import traceback
from pathlib import Path
from types import FunctionType

from freshlink.errors import InputError
from freshlink.protocol.own.declaration import OwnPolicy, policy
from freshlink.readers.tables.text import read_text

MAX_POLICY_BYTES = 2**20


def read_policies(path: Path) -> list[OwnPolicy]:
    """Run the file, and return its functions marked `@policy`, or else its only function."""
    source, folder = read_text(path, MAX_POLICY_BYTES), str(path.parent.absolute())
    names: dict[str, object] = {"__name__": "freshlink_policy_file", "__file__": str(path)}
    sys.path.append(folder)  # for its own modules, as when it is run as a script
    try:
        exec(compile(source, str(path), "exec", dont_inherit=True), names)
    except SyntaxError as error:
        raise InputError(f"{error.filename}, line {error.lineno}: {error.msg}") from error
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {each.lineno}" for each in frames if each.filename == str(path)]
        problem = f"{type(error).__name__}: {error}"
        raise InputError(f"{path}{''.join(lines[-1:])}: {problem}") from error
    finally:
        sys.path.remove(folder)
    if marked := [value for value in names.values() if isinstance(value, OwnPolicy)]:
        return marked
    functions = [
        value
        for value in names.values()
        if isinstance(value, FunctionType) and value.__globals__ is names
    ]
    if len(functions) != 1:
        raise InputError(f"{path}: has no policy; mark a function with @freshlink.policy")
    return [policy(functions[0])]
