"""The water balance so far, of a subbasin or of the catchment."""

from pulse_bmi.engine.stepping import Engine


def water_balance(engine: Engine, subbasin: int | None = None) -> dict[str, float]:
    """The terms in mm since the start. `error` is what the others leave unexplained."""
    engine.settle()
    views = engine.views
    terms = {}  # label: sign, mm per subbasin
    for variable in engine.structure.fluxes:
        assert variable.balance is not None
        side, label = variable.balance
        terms[label] = (1 if side == "in" else -1, views[f"sum_{variable.name}"])
    terms["updates"] = (1, views["updates"])
    terms = dict(sorted(terms.items(), key=lambda term: -term[1][0]))
    terms["storage_change"] = (-1, views["storage"] - views["start_storage"])

    if subbasin is None:  # what passes between subbasins stays in the catchment
        del terms["upstream"]
        terms["outflow"] = (-1, terms["outflow"][1] * (views["downstream"] < 0))
        balance = {label: float(mm @ views["weight"]) for label, (_, mm) in terms.items()}
    else:
        balance = {label: float(mm[subbasin]) for label, (_, mm) in terms.items()}
    return balance | {"error": sum(sign * balance[label] for label, (sign, _) in terms.items())}
