"""What a user declares: frozen, validated types, with units in the field names."""

from hses.game.game import Game, Prices, available_mw, by_price, by_product, load_mw, price_vector
from hses.game.parts import Market, Product, Scenario, Station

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
