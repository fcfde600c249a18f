import shutil

import pytest

from tests.explorer.client import exploring
from tests.helpers import EXAMPLES

START = """
name = "own-sky"
radio.type = "lora"
budget = { tx_power_dbm = 30, rx_gain_dbi = 3, frequency_ghz = 0.868 }
traffic.period_s = "1 h"
protocol.schemes = ["once"]
orbit = { elements_file = "handed.tle", latitude_deg = 48, longitude_deg = 11, replications = 20 }
"""


@pytest.fixture(scope="package")
def explorer(tmp_path_factory):
    """One for all tests, since each takes seconds to start. Its scenario names a file."""
    folder = tmp_path_factory.mktemp("explörer")
    shutil.copy(EXAMPLES / "data" / "constellation.tle", folder / "handed.tle")
    (folder / "start.toml").write_text(START)
    with exploring(folder, "start.toml", "--set", "radio.spreading_factor=11") as running:
        yield running
