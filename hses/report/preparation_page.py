"""What the terminal shows of a history and its typical days."""

from rich.text import Text

from hses.io.history.preparation import Preparation
from hses.report import words
from hses.report.summary import Page, table, warning

_SHOWN_DAYS = 24
_FIGURES = {
    "mean_price": "Mean price",
    "price_spread": "Price spread",
    "energy_mwh": "Energy, MWh",
    "deviation_mwh": "Deviation, MWh",
    "load_mwh": "Load, MWh",
}


def page(preparation: Preparation) -> Page:
    report = preparation.to_dict()
    days = [[name, day["date"], f"{day['weight']:.4g}"] for name, day in report["days"].items()]
    fit = [
        [_FIGURES[name], f"{row['history']:,.2f}", f"{row['typical']:,.2f}", f"{row['error']:+.1%}"]
        for name, row in report["fit"].items()
    ]
    misses = [
        [
            name + " (synthetic)" * row["synthetic"],
            f"{row['mean_error']:.1%}",
            *(f"{row[k]:+.1%}" if round(row[k], 3) else "0.0%" for k in ("bias", "paths_bias")),
        ]
        for name, row in report["forecast_errors"].items()
    ]
    title = (
        f"{preparation.game.name}: {len(days):,} of {report['usable_days']:,} usable days, from "
        f"{report['first_day']} to {report['last_day']}, in {report['step_minutes']}-minute steps"
    )
    parts: Page = [Text(title, style="bold")]
    if len(days) == report["usable_days"]:
        parts.append(Text("Every day is solved, so there are no typical days to fit."))
        parts.append(table(["A day", "History"], (row[:2] for row in fit)))
    else:
        if len(days) <= _SHOWN_DAYS:
            parts.append(table(["Scenario", "Date", "Stands for"], days))
        parts.append(table(["A day", "History", "Typical days", "Error"], fit))
    if misses:
        parts.append(table(["Forecast", "Mean error", "Bias", "Bias of paths"], misses))
        parts.append(Text(f"All are shares of the rating. Paths in a day: {report['paths']}."))
    if preparation.notes:
        parts.append(warning(words.noted(preparation.notes)))
    return parts
