"""The level meter's reading, for `modules/meter.js`."""

from intona.ui.tuner import LOUD_DB, METER_FLOOR_DB, TOO_LOUD_DB


def level_of(level_db: float | None) -> tuple[float, str, str]:
    """Its share of the scale, its grade and its words."""
    if level_db is None or level_db <= METER_FLOOR_DB:
        return 0.0, "good", ""
    grade = "off" if level_db >= TOO_LOUD_DB else "near" if level_db >= LOUD_DB else "good"
    words = "too loud" if grade == "off" else f"{round(level_db)} dB"
    return round(min(1 - level_db / METER_FLOOR_DB, 1), 2), grade, words
