"""``hses evaluate``."""

from hses.cli import arguments, options, output


def evaluate(
    case: options.Case = options.DEFAULT_CASE,
    *,
    price: options.Price = None,
    engine: options.Engine,
    rules: options.Rules,
    out: options.OutTables = None,
    details: options.Details = False,
    as_json: options.Json = False,
) -> None:
    """Show what everyone leases, builds and earns at given prices."""
    arguments.check_out(out, workbook=True)
    prices = arguments.prices(price)
    game = arguments.game(case, rules, engine)
    with arguments.working(game, engine) as (evaluator, advance):
        advance("evaluating", 0, None)
        outcome = evaluator.evaluate(prices)
    output.show_answer(outcome, as_json, out, details)
