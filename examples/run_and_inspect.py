"""Run a set-up and look at the results: python examples/run_and_inspect.py"""

from pathlib import Path

from pulse_bmi import run

results = run(Path(__file__).parents[1] / "config" / "valley.yaml")

outlet = results.discharge.sel(subbasin="lowland")
print("Mean discharge by month, m3/s (synthetic weather)")
print(outlet.groupby("time.month").mean().to_series().round(2).to_string())

fell = results.sp.where(results.zone_subbasin == "fell", drop=True)
print("\nDeepest snow by elevation, mm")
print(fell.max("time").groupby("zone_elevation").max().to_series().round().to_string())
