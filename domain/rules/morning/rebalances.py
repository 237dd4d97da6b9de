"""When an index of the user's own is rebalanced: at a month-end's close, in force from the next morning [A]."""

from datetime import date

from indexledger.domain.catalogue.parts import IndexRules
from indexledger.domain.values.business_days import Calendar, month_start


def is_rebalance_close(calendar: Calendar, rules: IndexRules, day: date) -> bool:
    return day.month in rules.rebalance and day == calendar.month_end(day)


def is_rebalance_morning(calendar: Calendar, rules: IndexRules, day: date) -> bool:
    return is_rebalance_close(calendar, rules, calendar.before(day))


def next_period(rules: IndexRules, day: date) -> date:
    """The first of the month after the next rebalance. No closure moves that, so a plan can be due on it."""
    return month_start(day, 1 + min((month - day.month) % 12 for month in rules.rebalance))
