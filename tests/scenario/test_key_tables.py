"""The page of keys, and the file that `init` writes, agree with the fields."""

import re
import tomllib

import pytest

from freshlink import Scenario
from freshlink.key_types import Probability
from freshlink.keys import Section
from freshlink.scenario.sources import bundled_text
from tests.release_1_0.support import assert_scenario, recorded
from tests.scenario import key_tables

TEMPLATE = bundled_text("template")


class HalfDescribed(Section):
    loss: Probability = 0.5
    """A probability."""
    share: Probability = 0.5


def test_the_page_is_up_to_date():
    page = key_tables.PAGE.read_text(encoding="utf-8")
    assert page == key_tables.updated_page(), "run: python -m tests.scenario.key_tables"


def test_a_key_without_a_description_is_refused():
    with pytest.raises(ValueError, match=r"part\.share has no description"):
        list(key_tables.tables(HalfDescribed, "part"))


def test_the_template_is_the_scenario_that_1_0_wrote():
    old = recorded("scenarios")["files"]["init.toml"]
    assert_scenario(Scenario(**tomllib.loads(TEMPLATE)).to_dict(), old)


def test_the_templates_commented_keys_are_valid_and_its_budget_is_the_default():
    scenario = Scenario(**tomllib.loads(re.sub(r"^# (?=\[|\w+ = )", "", TEMPLATE, flags=re.M)))
    assert scenario.budget == Scenario(budget={}).budget


def test_the_template_offers_each_choice_of_the_keys_that_it_shows():
    checked = []
    for name, body in re.findall(r"^\[(\w+)\]\n(.*?)(?=\n\n|\Z)", TEMPLATE, re.S | re.M):
        schemas = type(getattr(Scenario(), name)).model_json_schema()["properties"]
        for key, value, others in re.findall(r'(\w+) = "(.+?)" +#.*? or ([\w, -]+)', body):
            choices = re.findall("`(.+?)`", key_tables.allowed(schemas[key]))
            assert set(choices) <= {value, *others.split(", ")}, f"{name}.{key}"
            checked.append(key)
    assert "modulation" in checked
