"""A new scheme, tuned against two built-in ones on a geostationary link."""

import freshlink


@freshlink.policy(gap_slots=(1, 200), most_copies=[2, 3, 4, 6])
def spaced(sender, gap_slots=20, most_copies=3):
    """Send each update at once, then copies of it a fixed gap apart."""
    if sender.is_new:
        return freshlink.SEND
    if sender.copies >= most_copies:
        return freshlink.WAIT
    slots_left = gap_slots - sender.silent_slots
    return slots_left if slots_left > 0 else freshlink.SEND


if __name__ == "__main__":
    settings = {"protocol.schemes": ["once", "repeat", spaced], "traffic.arrival_probability": 0.01}
    scenario = freshlink.Scenario.load("geo", settings)
    result = freshlink.optimize(
        scenario, minimize="aoi", require=["duty_cycle<=0.017"], budget_slots=1e8
    )
    print(result)
    print("Best:", result.best.scheme, result.best.settings)
