"""What a user declares: frozen, validated types, with units in the field names."""

from hses.game.game import Game, available_mw, by_price, by_product, load_mw
from hses.game.parts import Market, Product, Station
from hses.game.scenario import Scenario
from hses.game.tariffs import Prices, price_vector

__all__ = [
    "Game",
    "Market",
    "Prices",
    "Product",
    "Scenario",
    "Station",
    "available_mw",
    "by_price",
    "by_product",
    "load_mw",
    "price_vector",
]
