"""The river of every model: from the runoff that the land generates to the catchment's outlets.

A kind of outlet or reach has its variables in `variables.py`, its stages in a file of its own, and
its place in `RIVER`.
"""

from pulse_bmi.structure.stages import River
from . import junction
from .delays import LAG, TRANSFORMATION
from .lake import LAKE
from .variables import SHARED, B

RIVER = River(
    SHARED,
    to_river=(TRANSFORMATION,),
    outlets=(junction.PLAIN, LAKE),
    reaches=(LAG,),
    delivered=junction.delivered,
    arriving=B.arriving,
)
