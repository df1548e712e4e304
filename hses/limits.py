"""Size limits. They lie far above real use, and make a runaway input fail at once."""

MAX_STATIONS = 1_000
MAX_SCENARIOS = 4_000
MAX_PRODUCTS = 16
MAX_PRICES = 100
MAX_STEPS = 1_440
MAX_PATHS = 200
MAX_VALUES = 20_000_000  # scenarios x paths x steps x (stations + 1)
MAX_NAME_LENGTH = 200
MAX_MAGNITUDE = 1e15  # solvers take larger numbers for infinity
MAX_COEFFICIENT = 1e6  # lease prices, penalties and lease limits, all of order 1 in real use
MIN_TICK = 1e-6  # well above the tie-break, which moves a price by up to 4e-8
MAX_OUTPUT_PER_MW = 1.2  # plants do overshoot their rating a little; more is a unit slip


def most_price(price_unit: str) -> float:
    """A multiple of the market price is of order 1, but a fee may be in any currency."""
    return MAX_COEFFICIENT if price_unit == "market" else MAX_MAGNITUDE
