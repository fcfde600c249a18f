"""Limits on the depth of TOML, in files and on the command line."""

import tomllib

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from freshlink.readers.values import TomlLimitError, parse_toml

KEY = ".".join("a" * 2000)
DEEP_VALUES = {
    "key": f"{{{KEY} = 1}}",
    "later key": f"[{{b = [1.5], {KEY} = 1}}]",
    "lists": "[" * 2000 + "]" * 2000,
    "tables": "{a = " * 2000 + "1" + "}" * 2000,
}
DEEP_LINES = {name: f"link = {value}" for name, value in DEEP_VALUES.items()} | {
    "dotted key": f"{KEY} = 1",
    "quoted parts": " . ".join(['"="', "'#'"] * 1000) + " = 1",
    "header": f"[{KEY}]",
    "header of a list": f"[[{KEY}]]",
    "no equals sign": "a." * 1_000_000,
    "40,000 parts": "a." * 40_000 + "a = 1",
}


@pytest.mark.parametrize("kind", DEEP_LINES)
def test_a_deep_file_gets_a_short_message_with_its_line(cli, write, kind):
    outcome = cli("analyze", write(f'name = """\n[\\""""\n{DEEP_LINES[kind]}\n', "deep.toml"))
    assert outcome.code == 2
    assert "deep.toml, line 3: " in outcome.err
    assert "more than 10" in outcome.err
    assert len(outcome.err) < 300


@pytest.mark.parametrize("flag", ["--set", "--vary"])
@pytest.mark.parametrize("kind", DEEP_VALUES)
def test_a_deep_value_gets_a_short_message(cli, flag, kind):
    outcome = cli("sweep", "--vary", "code.rate=1", flag, f"link.snr_db={DEEP_VALUES[kind]}")
    assert outcome.code == 2
    assert "more than 10" in outcome.err
    assert len(outcome.err) < 300


def test_many_dotted_keys_are_refused_together():
    with pytest.raises(TomlLimitError, match="100,000 dots"):
        parse_toml("".join(f"k{n}.a.a.a.a.a.a.a.a.a = 1\n" for n in range(12_000)))


MARKS = st.lists(st.sampled_from([*"\"'\\\n#=, ", '"""', "." * 12, "[" * 12, "{" * 12])).map(
    "".join
)
VALUES = MARKS | st.lists(st.floats(allow_nan=False), min_size=12) | st.lists(MARKS)


@given(st.dictionaries(MARKS, st.dictionaries(MARKS, VALUES, max_size=3), max_size=3))
def test_dots_and_brackets_count_only_outside_strings_numbers_and_comments(document):
    text = f"# {'.[' * 20}\nx = '{'.[' * 20}'\ny = '''\n{'.[' * 20}''''\n"
    text += tomli_w.dumps(document, multiline_strings=True)
    assert parse_toml(text) == tomllib.loads(text)
    with pytest.raises(TomlLimitError):
        parse_toml(f"{text}{KEY} = 1")
