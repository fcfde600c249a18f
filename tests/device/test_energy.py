import math
from dataclasses import replace

import numpy as np
import pytest

from freshlink.device.energy import SX1262, Activity, Supply, battery_years, power_causes
from freshlink.device.radios import RADIOS
from tests.device.support import lora


def mean_power_mw(supply, airtime, blocks, updates):
    return sum(power_causes(supply, 1.0, Activity(airtime, blocks, updates, 0)))


def test_an_sf12_packet_every_quarter_of_an_hour():
    supply, airtime_s = replace(SX1262.supply(22), self_discharge=0), lora().slot_s
    packet_mj = mean_power_mw(replace(supply, sleep_ua=0), 1, 0, 0) * airtime_s
    assert round(packet_mj, 1) == 576.9
    power_mw = mean_power_mw(supply, airtime_s / 900, 0, 1 / 900)
    assert round(battery_years(supply, power_mw), 3) == 1.395


def test_each_term_of_the_power():
    supply = Supply(2, tx_ma=100, rx_ma=10, listen_s=1, sleep_ua=50, update_mj=4, battery_mah=1)
    assert mean_power_mw(supply, 0, 0, 0) == pytest.approx(0.1)
    assert mean_power_mw(supply, 0.5, 0, 0) == pytest.approx(100.1)
    assert mean_power_mw(supply, 0, 0.5, 0) == pytest.approx(10.1)
    assert mean_power_mw(supply, 0, 0, 0.5) == pytest.approx(2.1)
    assert battery_years(supply, 0) == 100
    assert battery_years(replace(supply, self_discharge=0), 0) == math.inf


@pytest.mark.parametrize("radio_type", ["lora", "lr-fhss"])
def test_the_transmit_current_is_semtechs(radio_type):
    currents = [default_supply(radio_type, dbm).tx_ma for dbm in (None, 22, 20, 17, 14, 0, -9)]
    assert currents == [117.9, 117.9, 103.8, 95.4, 89.3, 40.6, 24.0]
    assert default_supply(radio_type, 21.5).tx_ma == pytest.approx((109.1 + 117.9) / 2)


def test_an_nb_iot_modem():
    supply = default_supply("nb-iot", 23)
    assert supply == Supply(3.8, 155, 21.1, 1, 3.9, 0, 2400)
    assert default_supply("nb-iot", 13).tx_ma == pytest.approx(21.1 + 133.9 / 10)


@pytest.mark.parametrize("radio_type", ["lora", "nb-iot"])
def test_more_power_draws_more_and_never_less_than_it_radiates(radio_type):
    levels_dbm = np.arange(-30, 40, 0.5)
    supplies = [default_supply(radio_type, level) for level in levels_dbm]
    drawn_mw = np.array([supply.tx_ma * supply.voltage_v for supply in supplies])
    assert np.all(np.diff(drawn_mw) > 0)
    assert np.all(drawn_mw > 10 ** (levels_dbm / 10))


def default_supply(radio_type, tx_power_dbm):
    return RADIOS[radio_type].transceiver.supply(tx_power_dbm)
