"""Step a set-up through the BMI and report the fit at each gauge.

python examples/bmi_loop.py [CONFIG]
"""

import sys
from pathlib import Path

import numpy as np

from pulse_bmi import PulseBmi

HUPSEL = Path(__file__).parents[1] / "config" / "hupsel.yaml"
COMPUTED = "channel_exit_water__volume-per-area_flow_rate"
OBSERVED = "channel_exit_water~observed__volume-per-area_flow_rate"
WARM_UP = 20 * 86400  # seconds

model = PulseBmi()
model.initialize(sys.argv[1] if len(sys.argv) > 1 else str(HUPSEL))
size = model.get_grid_size(model.get_var_grid(COMPUTED))

computed, observed = [], []
while model.get_current_time() < model.get_end_time():
    model.update()
    if model.get_current_time() > WARM_UP:
        computed.append(model.get_value(COMPUTED, np.empty(size)))
        observed.append(model.get_value(OBSERVED, np.empty(size)))
model.finalize()

for node, (com, obs) in enumerate(zip(np.transpose(computed), np.transpose(observed), strict=True)):
    if (gauged := ~np.isnan(obs)).any():
        nse = 1 - np.mean((com - obs)[gauged] ** 2) / np.var(obs[gauged])
        print(f"subbasin {node}: NSE {nse:.3f} over {gauged.sum()} steps")
