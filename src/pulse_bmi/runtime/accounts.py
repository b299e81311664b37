"""The balances so far, of water and of solutes, in a subbasin or in the catchment."""

import numpy as np

from pulse_bmi.errors import PulseError
from pulse_bmi.structure.solutes import Account
from .run import Run


def balance(run: Run, subbasin: int | None = None, solute: str | None = None) -> dict[str, float]:
    """Return the terms since the start. `error` is what the others leave unexplained."""
    account = _account(run, solute)
    run.book_changes()
    views = run.views
    off = {v.name for v in run.structure.variables if v.addition and not views[v.name].any()}
    terms = {
        key: (sign, views[name]) for key, (sign, name) in account.sums.items() if name not in off
    }
    terms["storage_change"] = (-1, views[account.storage] - views[account.start_storage])
    if subbasin is None:  # what passes between subbasins stays in the catchment
        del terms["upstream"]
        terms["outflow"] = (-1, np.where(views["downstream"] < 0, terms["outflow"][1], 0.0))
        sums = {label: float(amounts @ views["weight"]) for label, (_, amounts) in terms.items()}
    else:
        sums = {label: float(amounts[subbasin]) for label, (_, amounts) in terms.items()}
    return sums | {"error": sum(sign * sums[label] for label, (sign, _) in terms.items())}


def _account(run: Run, solute: str | None) -> Account:
    structure = run.structure
    if solute is not None:
        if solute not in structure.accounts:
            hint = structure.hint(str(solute), structure.accounts)
            raise PulseError(f"There is no balance of {solute!r}. {hint}")
        return structure.accounts[solute]
    sums = {v.balance.label: (v.sign, v.sum_name) for v in structure.fluxes if v.balance}
    sums["updates"] = (1, "updates")
    ins_first = dict(sorted(sums.items(), key=lambda term: -term[1][0]))
    return Account("mm", ins_first, "storage", "start_storage")
