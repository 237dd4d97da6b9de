"""Conversions of time that hold in any year. Windows' own refuse one before 1970 or after 3000."""

from datetime import UTC, datetime, timedelta, tzinfo

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def from_epoch(seconds: float, zone: tzinfo) -> datetime:
    return (_EPOCH + timedelta(seconds=seconds)).astimezone(zone)


def in_local_time(moment: datetime) -> datetime:
    """As `astimezone()`. Beyond the years that the system knows, the offset is that of a year which it does."""
    try:
        return moment.astimezone()
    except (OSError, OverflowError, ValueError):
        zone = moment.replace(year=1972 if moment.year < 2000 else 2400).astimezone().tzinfo  # both are leap years
        return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)
