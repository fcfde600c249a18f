"""At what size does repeating stop paying in a LoRa fleet, and what helps there?"""

import freshlink


def waiting(sender, rest_s=900.0):
    """Pass over updates until the receiver's data is 15 minutes old, then send each once."""
    is_stale = sender.receiver_age_slots * sender.slot_s > rest_s
    return freshlink.SEND if is_stale and sender.is_new else freshlink.WAIT


fleet = freshlink.Scenario(
    name="LoRa sensors on 8 channels",
    radio={"type": "lora", "spreading_factor": 10},
    link={"snr_db": -10.5},
    traffic={"mean_interval_s": "15 min"},
    fleet={"channels": 8, "jitter_s": "1 min"},
    protocol={"schemes": ["once", "repeat", "coded", waiting], "max_copies": 3, "max_repairs": 1},
    run={"slots": 100_000},
)
result = freshlink.sweep(fleet, {"fleet.devices": [1000, 3000, 5000, 6000, 7000, 10_000]})
result.plot("aoi_s", "delivery_ratio").savefig("fleet.png", dpi=110)

pairs = zip(result["repeat"], result["once"], strict=True)
sizes = [repeat.settings for repeat, once in pairs if repeat.aoi_s.mean > once.aoi_s.mean]
print(result)
print(f"Repeating no longer pays at {sizes[0]['fleet.devices']:,} devices.")
