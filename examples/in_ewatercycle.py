"""PULSE in eWaterCycle: python examples/in_ewatercycle.py FORCING_FOLDER"""

import sys

import xarray as xr
from ewatercycle.base.forcing import DefaultForcing
from ewatercycle.models import Pulse

model = Pulse(forcing=DefaultForcing.load(sys.argv[1]))
config, folder = model.setup(fc=250, maxbas=3, spin_up=2)
model.initialize(config)

days = []
for _ in range(365):
    model.update()
    days.append(model.get_value_as_xarray("discharge"))
print(f"Until {model.time_as_isostr} the mean was {xr.concat(days, 'time').mean():.2f} m3/s")
model.finalize()
