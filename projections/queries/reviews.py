"""Recorded reviews, and how the official list differed."""

from datetime import date, timedelta

from indexledger.domain.catalogue.indices import CATALOGUE, canonical_id
from indexledger.domain.catalogue.parts import SIZE, TIERS, TOPIX
from indexledger.domain.errors import NotFoundError

from .view import Answer, View

_COLUMNS = (
    "date, review, index_id, base_date, effective, code, name, float_value, float_rank, traded_value, traded_rank, "
    "traded_ratio, cumulative, cap_ratio, was, becomes, decision, NULL::VARCHAR AS official, near, step, "
    "listed_value, listed_rank"
)
_SOON_AFTER = timedelta(days=35)  # within which JPX's next monthly list shows a review's result


def review_dates(view: View, index: str) -> Answer:
    rules = CATALOGUE.get(index)
    return view.table(
        """SELECT date, review, base_date, effective, nullif(note, '') AS note, position FROM raw.reviews
        WHERE known(position) AND subject = ? ORDER BY position""",
        SIZE if rules and rules.tiers else index,
    )


def recorded_review(view: View, name: str, day: date | None, code: str | None) -> Answer:
    """The review decided or effective on `day`, else the last one before it."""
    index = canonical_id(name) if canonical_id(name) in CATALOGUE else view.index(name)
    held = [review for review in review_dates(view, index).dicts() if review["date"] <= (day or date.max)]
    if not held:
        raise NotFoundError(f"The ledger has no review of {index}{f' by {day}' if day else ''}. Try --preview.")
    ranked = {position for (position,) in view.rows("SELECT position FROM raw.candidates WHERE code = ?", code)}
    pool = [review for review in held if day in (review["date"], review["effective"])] or held
    # The latest that ranked the stock; but a later full review that did not is the better answer.
    chosen = max(
        pool, key=lambda r: (r["review"] != "monthly" or r["position"] in ranked, r["date"], r["position"] in ranked)
    )
    table = candidates(view, index, chosen["position"], code, chosen["note"])
    codes = [row["code"] for row in table.dicts()]
    official = _official(view, index, chosen["date"], chosen["effective"], codes)
    published = _result(view, index, chosen["effective"]) if chosen["review"] != "monthly" else None
    if published is not None:
        official |= {row["code"]: "in" if row["decision"] in ("kept", "dropped") else "out" for row in table.dicts()}
        official |= published
    at = table.columns.index("official")
    rows = [(*row[:at], official.get(stock), *row[at + 1 :]) for row, stock in zip(table.rows, codes, strict=True)]
    differing = [
        row["code"] for row in Answer(table.columns, rows).dicts() if differs(row["decision"], row["official"])
    ]
    notes = [f"The official list differs on {' '.join(differing)}, and it governs."] if differing else []
    if others := [] if code else sorted((published or {}).keys() - set(codes)):
        shown = " ".join(others[:40]) + (" and others" if len(others) > 40 else "")
        notes.append(
            f"The published result also changes {len(others)} stock(s) that were not candidates here: {shown}."
        )
    return Answer(table.columns, rows, [*table.notes, *notes])


def _result(view: View, index: str, effective: date) -> dict[str, str] | None:
    """What becomes of each stock that the review's published result names. None if there is no result."""
    rows = view.rows(
        """SELECT added, removed, reduced FROM notices WHERE kind = 'review_result' AND revised_by IS NULL
        AND "index" = ? AND coalesce(effective, date) = ?""",
        index,
        effective,
    )
    return (
        {
            code: ("in", "out", "reduced")[at]
            for row in rows
            for at, codes in enumerate(row)
            for code in (codes or "").split()
        }
        if rows
        else None
    )


def differs(decision: str, official: str | None) -> bool:
    return official is not None and (official == "in") != (decision in ("added", "kept"))


def candidates(view: View, index: str, position: int, code: str | None, note: str | None) -> Answer:
    table = view.table(
        f"""SELECT {_COLUMNS} FROM reviews WHERE index_id = ? AND position = ? AND code = coalesce(?, code)
        ORDER BY coalesce(listed_rank, float_rank) NULLS LAST, code""",
        index,
        position,
        code,
    )
    notes = [f"{note[0].upper()}{note[1:]}."] if note else []
    if code and not table.rows:
        notes.append(f"{code} was not a candidate: it was outside the universe of {index} on the base date.")
    return Answer(table.columns, table.rows, notes)


def _official(view: View, index: str, decided: date, effective: date, codes: list[str]) -> dict[str, str]:
    rules = CATALOGUE.get(index)
    tiers, found = rules.tiers if rules else (), {}
    if tiers or index == TOPIX:
        listed = dict(
            view.rows(
                """SELECT code, tier FROM lists WHERE date BETWEEN ? AND ? AND (list = 'weights' OR tier IS NOT NULL)
                AND coalesce(index_id, 'topix') = 'topix'
                QUALIFY date = min(date) OVER ()""",
                effective,
                effective + _SOON_AFTER,
            )
        )
        if listed and (index == TOPIX or any(listed.values())):
            found = {code: code in listed and (not tiers or listed[code] in tiers) for code in codes}
    notices = view.rows(
        """SELECT kind, "index", coalesce(code, other) FROM notices WHERE revised_by IS NULL
        AND kind IN ('include', 'exclude', 'official_list') AND coalesce(effective, date) BETWEEN ? AND ?
        ORDER BY coalesce(effective, date), kind = 'include', kind = 'exclude'""",
        decided,
        effective + timedelta(days=7),
    )
    for kind, named, stocks in notices:
        whole = named == index or (named,) == tiers
        if kind == "official_list" and whole:
            found |= dict.fromkeys(codes, False)
        if whole or (tiers and named in TIERS and kind != "exclude"):
            found |= dict.fromkeys(stocks.split(), kind != "exclude" and (whole or named in tiers))
    return {code: "in" if member else "out" for code, member in found.items()}
