"""From bytes to named columns of text and numbers. Nothing here knows about games."""
