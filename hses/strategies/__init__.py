"""Ways to search for the best prices: one module or package a method, behind one protocol."""
