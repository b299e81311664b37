"""Supply the weather yourself: one storm on a dry and on a wet soil, hour by hour."""

from pulse_bmi import Model

SETUP = {
    "start": "2020-06-01",
    "end": "2020-06-05",
    "time_step": "1h",
    "forcing": "external",
    "parameters": {"maxbas": 0.5, "maxbas_peak": 0.25},
    "subbasins": [{"id": "brook", "area": 12}],
}

for label, moisture in (("dry", 60), ("wet", 140)):
    model = Model(SETUP)
    model["sm"], model["tas"], model["pet"] = moisture, 15, 2
    peak = 0.0
    while not model.finished:
        raining = model.time.day == 1 and model.time.hour < 6
        model["pr"] = 10 * 24 if raining else 0  # 10 mm/h; rates are per day at any step
        model.step()
        peak = max(peak, model["discharge"][0])
    print(f"{label} soil: peak {peak:.2f} m3/s, {model.balance()['outflow']:.1f} of 60 mm ran off")
