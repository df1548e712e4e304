"""Prices -> station responses -> operator plan -> ledger, and the independent check."""
