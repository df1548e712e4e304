"""What an evaluation or a search returns."""
