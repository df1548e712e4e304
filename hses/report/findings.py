"""An answer in plain sentences: what to charge, what to build, who gains, and what is proved."""

from collections.abc import Mapping, Sequence

import pandas as pd

from hses.display import typical_days
from hses.game import Game
from hses.model.settlements import settlement_of
from hses.report import words
from hses.results.outcome import Outcome
from hses.results.result import Result, outcome_of
from hses.results.verdict import (
    decide,
    lease_gain,
    named_stations,
    own_battery_cost,
    what_is_known,
)
from hses.studies import Backtest

_SAME_MONEY, _SAME_SHARE = 1.0, 1e-3
_SHOWN_DAYS, _SHOWN_NOTES = 20, 2
_TWO_WEEKS = 14  # days; from one week, every year that is drawn would be the same
_WHY_THEY_DIFFER = (
    "The published objective, equation (19), counts the lease fees twice, "
    "so it exceeds the cash profit by the lease revenue."
)
HOW_PLAYED = (
    "The tariff, the batteries and any yearly leases are held on every day. On its paths, a day's "
    "batteries are run with the whole path known. In a replay they know only the output so far."
)


def in_brief(game: Game, answer: Result | Outcome | None) -> list[str]:
    """The verdict on a study's answer, its prices, and what is proved and assumed."""
    if answer is None:
        return [what_is_known(game), *[_WHY_THEY_DIFFER] * (game.settlement == "published")]
    outcome = outcome_of(answer)
    lines = [answer.verdict, f"The prices are {words.tariff(game, outcome.prices)}."]
    return [*lines, *objective(outcome), proof(answer), outcome.foresight, *remarks(answer)]


def if_stations_leave(test: Backtest) -> list[str]:
    """What the leasing plan is worth if its contracts are not renewed."""
    npv, cash = test.npv_if_stations_leave, test.cash_if_stations_leave
    if npv is None or cash is None or not any(test.realised.operator.peak_leased_mwh.values()):
        return []
    return [
        f"The NPV of leasing takes every lease to be renewed. If the stations leave after "
        f"{test.contract_years:g} year{'s' * (test.contract_years != 1)}, and the batteries then "
        f"only trade, it is {words.money(npv, test.realised.game.currency)}."
    ]


def poor_years(test: Backtest) -> list[str]:
    """The leasing plan's cash in a poor year, if it builds and there are weeks enough to draw."""
    risk, books = test.downside, test.realised.operator
    if risk is None or len(test.days) < _TWO_WEEKS or not any(books.built_mwh.values()):
        return []
    currency = test.realised.game.currency
    left = words.money(risk.cash_nine_years_in_ten_if_stations_leave or 0, currency)
    if not any(books.peak_leased_mwh.values()):
        return [f"The cash profit of a poor year, one in ten, is {left}."]
    return [
        f"The leasing plan's cash profit in a poor year, one in ten, is {left} once the stations "
        f"have left, and {words.money(risk.cash_nine_years_in_ten)} while they pay their fees."
    ]


def downside(test: Backtest) -> list[str]:
    """How low a year's cash could be, and how much of it a few days hold."""
    if not (risk := test.downside) or not (lines := poor_years(test)):
        short = "It takes two weeks of history or more to show how low a year's cash could be."
        return [short] if risk and len(test.days) < _TWO_WEEKS else []
    lines.append(
        "Such years are drawn from the whole weeks of this history. That cannot show a different "
        "year: prices, weather and rules may all move further than these weeks do."
    )
    if risk.best_days_share is not None:
        lines.append(
            f"The ten best days bring {risk.best_days_share:.0%} of the cash before the yearly "
            "charge for the investment."
        )
    return lines


def proof(answer: Result | Outcome, *, tested: bool = False) -> str:
    """Beside a back-test, the proof must say that it is about other figures."""
    if isinstance(answer, Outcome):
        return "These prices were given, not searched for. Others may earn more."
    days = typical_days(answer.outcome.game)
    return (f"On the {days}: " if days else "Before the back-test: ") * tested + words.proof(answer)


def once_tested(note: str) -> str:
    """A note without its advice to run a back-test."""
    return note.partition(" To test an answer on every day")[0]


def limits(answer: Result | Outcome) -> list[str]:
    return list(dict.fromkeys(limit.text for limit in answer.binding_limits))


def weighty_limits(answer: Result | Outcome) -> list[str]:
    """A size that only the user's limit sets, and a connection that a replay could not keep to."""
    return [text for text in limits(answer) if "your own limit" in text or "overrun" in text]


def other_notes(answer: Result | Outcome) -> list[str]:
    """The notes that `limits` does not give, each once."""
    given = limits(answer)
    given += [text.replace("' and '", "', '") for text in given]  # as older results list names
    return [note for note in dict.fromkeys(answer.notes) if note not in given]


def remarks(answer: Result | Outcome) -> list[str]:
    """The limits and the other notes, as lines for a terminal."""
    return [f"Limit: {text}" for text in limits(answer)] + words.noted(other_notes(answer))


def few_remarks(answer: Result | Outcome, but: Sequence[str] = ()) -> list[str]:
    """For one screen: most limits only by name, and the first notes `but` these."""
    told = weighty_limits(answer)
    lines = [f"Limit: {text}" for text in told]
    if names := dict.fromkeys(own.setting for own in answer.binding_limits if own.text not in told):
        lines.append(f"Limits that bind: {words.listed(list(names))}.")
    noted = words.noted(note for note in other_notes(answer) if note not in but)
    if len(noted) > _SHOWN_NOTES + 1:
        noted[_SHOWN_NOTES:] = [f"There are {len(noted) - _SHOWN_NOTES} more notes."]
    return lines + noted


def charges(outcome: Outcome) -> list[str]:
    """What the batteries cost to build, and what the table of prices does not say."""
    game, books, lines = outcome.game, outcome.operator, []
    if capex := sum(p.capex_per_mwh * books.built_mwh[p.name] for p in game.products):
        power = sum(books.built_mwh[p.name] / p.duration_hours for p in game.products)
        lines.append(
            f"The batteries have {power:,.2f} MW, and cost {words.money(capex, game.currency)} to "
            f"build, or {words.money(books.investment)} a year as an annuity."
        )
    for product in (product for product in game.products if product.wear_per_mwh):
        lease = words.lease(product.name)
        lines.append(f"Wear adds {product.wear_per_mwh:g} per MWh discharged to {lease}.")
    if any(product.price_unit == "market" for product in game.products):
        lines.append("The market price here is its mean absolute value in each lease window.")
    return lines


def horizon(outcome: Outcome) -> str:
    """What the plans' net present values and rates of return mean."""
    game = outcome.game
    text = (
        "The net present value (NPV) and the internal rate of return (IRR) cover the batteries' "
        f"life, at a discount rate of {game.discount_rate * 100:g}%."
    )
    if settlement_of(game).pools_output:
        text += " Both include the gain from pooling, which needs no battery."
    return text


def exceeded(test: Backtest) -> str:
    """On which days of a back-test a station wanted more than was built."""
    days = test.days.index[test.days["exceeded"]].tolist()
    if not days:
        return "No lease would have exceeded what was built."
    more = ", ... (hses backtest --json lists all)" if len(days) > _SHOWN_DAYS else "."
    return (
        f"A lease would have exceeded what was built on {len(days):,} of {len(test.days):,} days, "
        f"and was limited to it: {', '.join(days[:_SHOWN_DAYS])}{more}"
    )


def stations_gain(outcome: Outcome) -> str:
    """It speaks of being better off, which suits a customer whose profit is a cost too."""
    if not any(outcome.operator.peak_leased_mwh.values()):
        return "No station leases at these prices, so none gains anything."
    kept = sum(map(lease_gain, outcome.stations.values()))
    fees = outcome.operator.lease_revenue + sum(outcome.operator.other_fees.values())
    state = "still {} better" if round(kept, 2) >= 0 else "{} worse"
    return (
        f"Stations pay {words.money(fees, outcome.game.currency)} a year in fees, and are "
        f"{state.format(words.money(abs(kept)))} off than without storage."
    )


def savings(outcome: Outcome) -> list[str]:
    """How to read the figures of stations that pay more than they earn."""
    names = [name for name, own in outcome.stations.items() if own.profit_without_storage < 0]
    if not names:
        return []
    return [
        f"Without storage, the net profit of {named_stations(names)} is a cost, so a gain there is "
        "the share of that cost which the lease saves."
    ]


def objective(outcome: Outcome) -> list[str]:
    """The objective, where it is not the cash profit."""
    if outcome.game.settlement != "published":
        return []
    return [
        f"The published objective is {words.money(outcome.objective)}: it counts the fees twice."
    ]


def gains(outcome: Outcome) -> list[str]:
    game, stations = outcome.game, outcome.stations
    lines = [*objective(outcome), stations_gain(outcome)]
    if not any(outcome.operator.peak_leased_mwh.values()):
        return lines
    shares = sorted((s.gain, name) for name, s in stations.items() if s.gain is not None)
    ends = [f"{words.percent(gain)} for {name}" for gain, name in (*shares[:1], *shares[1:][-1:])]
    if ends:
        lines.append(f"The gain {'is' if len(ends) == 1 else 'runs from'} {' to '.join(ends)}.")
    lines += savings(outcome)
    if game.min_station_gain is not None and not outcome.stations_below_min_gain:
        lines.append(
            f"Every station gets the {words.percent(game.min_station_gain)} it is promised."
        )
    return lines


def proved(answer: Result | Outcome, *, tested: bool = False) -> list[str]:
    checked = "Every schedule passed a check of its constraints that shares no code with the model."
    margins = words.margins(answer) if isinstance(answer, Result) else []
    return [proof(answer, tested=tested), *margins, checked]


def better_prices(answer: Result | Outcome, sweeps: Sequence[pd.DataFrame]) -> list[str]:
    """A sentence, if a sweep came across prices that beat an answer which is not proved."""
    if not sweeps or (isinstance(answer, Result) and answer.status == "optimal"):
        return []
    game = outcome_of(answer).game
    rows = pd.concat([table.reset_index() for table in sweeps])
    rows = rows[rows["feasible"] & (rows["objective"] - answer.objective > _SAME_MONEY)]
    if rows.empty:
        return []
    best = rows.iloc[int(rows["objective"].argmax())]
    better = words.tariff(game, {name: best[f"{name}_price"] for name in answer.prices})
    profits = [f"a cash profit of {words.money(best['cash_profit'])}"]
    if game.settlement == "published":
        profits.insert(0, f"an objective of {words.money(best['objective'])}")
    return [f"The sweep found better prices: {better}, with {words.listed(profits)}."]


def what_helps(variants: Mapping[str, Result | Outcome | None]) -> str:
    """Name the variants in which leasing wins, by more than in the first: the case as it stands."""
    leads = dict.fromkeys(variants, 0.0)
    for title, found in variants.items():
        if found and (decision := decide(outcome_of(found))).recommended.plan == "lease":
            lease, *others = (plan.cash_profit for plan in decision.plans.values())
            leads[title] = lease - max(others)
    first = next(iter(leads.values()))
    better = [title.lower() for title, lead in leads.items() if lead > first * (1 + _SAME_SHARE)]
    effect = "lead by more" if first else "be the best plan"
    if not better:
        return f"With none of these changes would leasing {effect}."
    return f"Leasing would {effect} if {' or if '.join(better)}."


def mode_notes(game: Game, *, reoptimised: bool = False) -> list[str]:
    """How to read the comparison of modes."""
    notes = []
    if len(game.products) > 1:
        notes.append(
            "A product alone has the prices and the size that are best for it alone."
            if reoptimised
            else "A product alone keeps its price and its size from the case with all products."
        )
        if game.own_battery_markup is not None:
            notes.append("It is then also the only battery that a station could build instead.")
    pooled = settlement_of(game).pools_output
    role = "still trades the stations' output" if pooled else "trades as a merchant"
    return [
        *notes,
        "With no leasing, the operator trades the same batteries and no station's output.",
        f"Best without leasing is the alternative to beat: the operator {role}, and sizes its "
        "batteries anew, perhaps to nothing.",
        "Self-built storage is sized once for all scenarios, and the station pays for it at "
        f"{own_battery_cost(game)}.",
    ]
