"""Two-way coupling: a farmer, a second small BMI model, waters dry fields from the river."""

from pathlib import Path

import numpy as np

from pulse_bmi import PulseBmi

VALLEY = str(Path(__file__).parents[1] / "config" / "valley.yaml")
LAKE, LOWLAND, FIELDS = 2, 3, 10  # two subbasins, and the lowland's open zone
DAY = 86400


class Farmer:
    """The part of the BMI that this coupling calls."""

    def initialize(self, config_file=None):
        self.values = {"soil_deficit": 0.0, "river_flow": 0.0, "demand": 0.0}  # m3, m3/s, m3/s

    def set_value(self, name, src):
        self.values[name] = src[0]

    def get_value(self, name, dest):
        dest[:] = self.values[name]
        return dest

    def update(self):
        self.values["demand"] = min(
            self.values["soil_deficit"] / DAY, self.values["river_flow"] / 2
        )


def get(model, name, node):
    return model.get_value_at_indices(name, np.empty(1), np.array([node]))


def simulate(irrigate):
    river, farmer = PulseBmi(), Farmer()
    river.initialize(VALLEY)
    farmer.initialize()
    m3_per_mm = get(river, "zone_area", FIELDS) * 1000
    flows, taken = [], 0.0
    while river.get_current_time() < river.get_end_time():
        # The river may have had less than was asked, so water the fields with what it gave
        # in the last step.
        pumped = -get(river, "qside", LOWLAND) * get(river, "area", LOWLAND) * 1000
        river.set_value_at_indices(
            "sm", np.array([FIELDS]), get(river, "sm", FIELDS) + pumped / m3_per_mm
        )
        taken += pumped[0]

        dryness = np.maximum(0, 0.7 * get(river, "fc", FIELDS) - get(river, "sm", FIELDS))
        farmer.set_value("soil_deficit", dryness * m3_per_mm * irrigate)
        farmer.set_value("river_flow", get(river, "discharge", LAKE))
        farmer.update()
        river.set_value_at_indices(
            "qlat", np.array([LOWLAND]), -farmer.get_value("demand", np.empty(1))
        )
        river.update()
        flows.append(get(river, "discharge", LOWLAND)[0])
    applied = get(river, "updates", LOWLAND)[0] * get(river, "area", LOWLAND)[0] * 1000
    river.finalize()
    return np.mean(flows), taken, applied


natural, _, _ = simulate(irrigate=False)
irrigated, taken, applied = simulate(irrigate=True)
print(f"Mean flow: {natural:.2f} m3/s, and {irrigated:.2f} m3/s with irrigation")
print(
    f"Taken from the river: {taken / 1e6:.2f} million m3; booked on the fields: {applied / 1e6:.2f}"
)
