"""Write the synthetic weather of the valley example: python tools/make_valley_weather.py"""

from pathlib import Path

import numpy as np

TARGET = Path(__file__).parents[1] / "config" / "valley_weather.csv"
SEED = 1989


def weather_table() -> str:
    """Six years at two stations: wet and dry spells, and seasons with lasting anomalies."""
    random = np.random.RandomState(SEED)  # the one generator whose stream numpy keeps fixed
    days = np.arange("2000-10-01", "2006-10-01", dtype="datetime64[D]")
    day_of_year = (days - days.astype("datetime64[Y]")).astype(int)
    season = -np.cos(2 * np.pi * (day_of_year - 15) / 365.25)

    lines = [
        f"# SYNTHETIC weather, not observations: made by a random generator with seed {SEED}.",
        "date,pr:village [mm/d],pr:pass [mm/d],tas [degC],pet [mm/d]",
    ]
    wet, anomaly = False, 0.0
    for day, summer in zip(days, season, strict=True):
        wet = random.rand() < (0.65 if wet else 0.3)
        anomaly = 0.75 * anomaly + random.normal(0, 2.2)
        storm = wet * random.gamma(0.8, 6.5 + 1.2 * summer)
        village, mountain_pass = storm * random.lognormal(-0.03, 0.25, 2)
        temperature = 5.5 + 10.5 * summer + anomaly
        pet = max(0.0, (0.1 + 0.07 * summer) * (temperature + 5)) * (0.7 if wet else 1.0)
        # The gauge on the pass is out of order for a month, which shows the reweighting.
        at_pass = "" if str(day).startswith("2003-02") else f"{mountain_pass:.1f}"
        lines.append(f"{day},{village:.1f},{at_pass},{temperature:.1f},{pet:.2f}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    TARGET.write_text(weather_table())
