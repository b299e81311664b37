"""Branch from a snapshot: the same spring flood as it was, warmer, and wetter."""

from pathlib import Path

from pulse_bmi import Model

model = Model(Path(__file__).parents[1] / "config" / "valley.yaml")
model.run(until="2002-03-31")
end_of_winter = model.snapshot()

for label, name, change in (
    ("as it was", "tfejk", 0),
    ("warmer", "tfejk", 6),
    ("wetter", "pfejk", 5),
):
    model.restore(end_of_winter)
    peak = 0.0
    for _ in range(30):
        model[name] = change  # a correction holds for one step
        model.step()
        peak = max(peak, model["total_discharge"][0])
    print(f"{label}: April's peak is {peak:.1f} m3/s")
