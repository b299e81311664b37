"""The errors of a run that has stopped in the middle of a step, and cannot go on."""

import numpy as np

from pulse_bmi.errors import PulseError
from pulse_bmi.variables import Grid
from .compiler.balance import MONTHLY_LIMIT
from .values import RunValues


class BalanceError(PulseError):
    """The water balance does not close. The run stays as it is, so that it can be looked at."""


def mark_as_failed(run: RunValues) -> PulseError:
    """Put the clocks of all members at the step that failed, and return the error that says why."""
    run.steps_taken[:] = np.floor(run.steps_taken.min()) + 0.5
    where = f"{run.setup.places.source}: stopped on {run.inputs.clock.label(run.index)}."
    errors = run.get("month_error")
    if (abs(errors) <= MONTHLY_LIMIT).all():
        return PulseError(
            f"{where} An error or a second interrupt has left that step half done. "
            "Restore a snapshot, or start a new run."
        )
    member, b = np.unravel_index(np.argmax(abs(errors)), errors.shape)
    place = run.catchment.describe(Grid.SUBBASIN, int(b))
    if run.count > 1:
        place += f" in member {member}"
    return BalanceError(
        f"{where} The water balance of {place} is off by {errors[member, b]:.3g} mm this "
        f"month, past the limit of {MONTHLY_LIMIT} mm. This is a fault in the model: please "
        "report it with the configuration."
    )
