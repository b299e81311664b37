"""The one runtime, under the BMI, `Model`, `Ensemble`, calibration, filters and forecasts.

The layers above use it through these names alone.
"""

from .accounts import balance
from .cluster import Dispatcher, Task, connected
from .compiler.jit import direct
from .compiler.tiles import LANES
from .editing import numbers
from .inputs import Inputs, overlaid
from .limits import Limits
from .locations import centroids, mean_degrees
from .perturbations import Perturbation
from .recording import Recording, check_size, chosen_variables
from .restart import check_geometry, checksum, is_saved, read_array, reading_state, writing_state
from .run import Run, Snapshot
from .saving import changed_values
from .schedule import Until, spin_up_steps, stop_after
from .scoring import (
    DISCHARGE,
    Means,
    Target,
    Weights,
    as_objective,
    as_period,
    compared_name,
    compared_variable,
    is_lean,
    scored_steps,
    weighted,
)
from .space import FreeParameter, ParameterSpace, expand, free_parameters, named_parameters
from .starting import open_inputs, open_run, start
from .threads import cores
from .view import RunView
