"""The times of a day."""

DAY_SECONDS = 86_400


def clock(step: int, steps: int) -> str:
    """The start of a step as HH:MM, or as HH:MM:SS where steps are not whole minutes."""
    minutes, seconds = divmod(step * DAY_SECONDS // steps, 60)
    text = f"{minutes // 60:02d}:{minutes % 60:02d}"
    return text if 1440 % steps == 0 else f"{text}:{seconds:02d}"
