"""Several updates in one block."""

import pytest

import freshlink
from freshlink import FreshlinkWarning, InputError
from freshlink.device.radios.lora import LoraFormat
from tests.helpers import assert_near, erasure, quietly, scenario, simulated

LORA = {"radio.type": "lora", "radio.spreading_factor": 9, "code.model": "erasure"}
LORA |= {"code.block_error": 0, "traffic.period_s": "30 min", "protocol.schemes": "oldest-first"}
TARIFF = {"tariff.step_price": 0.00075, "tariff.minimum_bytes": 50}


def batch(most, fewest):
    return {"protocol.max_batch": most, "protocol.min_batch": fewest}


@pytest.mark.parametrize("size", [2, 5])
@pytest.mark.parametrize("scheme", ["oldest-first", "newest-first"])
def test_the_age_and_the_latency_of_full_batches(scheme, size):
    link = erasure(0, None, schemes=scheme) | {"traffic.period_slots": 10}
    found = simulated(link, batch(size, size))[scheme]
    assert found["aoi"]["mean"] == pytest.approx(size * 10 / 2 + 1, rel=1e-3)
    assert found["latency"]["mean"] == pytest.approx((size - 1) * 10 / 2 + 1, rel=1e-3)
    assert found["updates_per_block"]["mean"] == size
    assert found["efficiency"]["mean"] == 1
    assert found["goodput"]["mean"] == pytest.approx(1 / (10 * size), rel=1e-3)


@pytest.mark.parametrize(("fewest", "cost"), [(1, 657.45), (3, 657.45 / 3), (5, 131.49)])
def test_each_block_has_its_own_airtime_energy_and_price(fewest, cost):
    energy = {"energy": {"voltage_v": 1, "tx_ma": 100}}
    found = simulated(LORA, TARIFF, energy, batch(5, fewest))["oldest-first"]
    share = LoraFormat(9, 125e3, "4/5").time_on_air_s(13 + 10 * fewest) / (1800 * fewest)
    assert found["cost_per_year"]["mean"] == pytest.approx(cost, rel=2e-3)
    assert found["duty_cycle"]["mean"] == pytest.approx(share, rel=2e-3)
    assert found["power_causes_mw"]["sending"] == pytest.approx(100 * share, rel=2e-3)


def test_a_short_block_is_billed_for_its_own_bytes():
    found = simulated(LORA, {"tariff.step_price": 1}, batch(5, 2))["oldest-first"]
    assert found["cost_per_year"]["mean"] == pytest.approx(10 * 48 * 365.25, rel=2e-3)


def test_a_short_block_has_its_own_doppler_limit():
    """At SF11, Doppler lets 23 bytes through everywhere, but 63 bytes only part of the time."""

    def success(changes):
        strong = {"link.snr_db": 20, "orbit.environment": "none", "assumptions": None}
        strong |= {"protocol.schemes": "oldest-first", "orbit.knows_passes": False}
        strong |= {
            "protocol.max_copies": 1,
            "traffic.period_s": "3 min",
            "radio.duty_cycle_limit": 1,
        }
        link = freshlink.Scenario.load("lora-leo", strong | changes)
        return quietly(freshlink.simulate, link)[0].delivery_ratio._asdict()

    assert_near(success(batch(5, 1)), success({}))
    assert_near(success(batch(5, 5)), success({"radio.payload_bytes": 50}))
    assert sum(success(batch(5, 5)).values()) < success({})["mean"] - success({})["ci95"]


def test_the_other_schemes_keep_their_own_packets():
    both = LORA | {"protocol.schemes": "once,coded,oldest-first", "code.block_error": 0.1}
    plain, batched = simulated(both), simulated(both, batch(11, 5))
    assert batched["coded"].pop("slot_ms") < batched["oldest-first"]["slot_ms"]
    assert batched["coded"] == plain["coded"]


def test_the_byte_protocol_leaves_batches_to_its_caller():
    with pytest.warns(FreshlinkWarning, match="join several readings into one update"):
        sender = freshlink.Sender("oldest-first", scenario(batch(4, 4)))
    assert sender.tick(b"21.5 C")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (LORA | batch(12, 1), "max_batch: 12 updates of 10 bytes do not fit"),
        (batch(2, 3), "min_batch: must not exceed"),
        (batch(9, 1) | {"protocol.window": 8}, "must not exceed protocol.window"),
        (batch(2, 1) | {"code.model": "ldpc"}, "max_batch cannot be combined with code.model"),
    ],
)
def test_a_batch_that_cannot_be_sent_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        simulated(changes)
