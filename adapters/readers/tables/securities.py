"""The opening securities."""

from collections.abc import Iterator

from pydantic import ValidationError

from indexledger.adapters.readers import cells
from indexledger.domain.events.facts import Security, SecurityRecorded
from indexledger.domain.events.log_entry import Source
from indexledger.domain.rules.shares.counts import free_float_weight
from indexledger.domain.values.arithmetic import exact
from indexledger.domain.values.fields import complaints

from .notices import code_cell, sector_cell
from .table import Parser, Table
from .vocabulary import parse_segment, parse_type


def _ids(text: str) -> tuple[str, ...]:
    return tuple(cells.tidy(text).replace(",", " ").replace(";", " ").split())


def read_securities(table: Table) -> Iterator[tuple[SecurityRecorded, Source]]:
    parsers: dict[str, Parser] = {
        **dict.fromkeys(("listed_shares", "fixed_shares"), cells.parse_whole),
        **dict.fromkeys(("ffw", "liquidity", "transition_factor"), cells.parse_proportion),
        "date": table.day,
        "code": code_cell,
        "name": cells.parse_text,
        "segment": parse_segment,
        "type": parse_type,
        "member_of": _ids,
        "sector": sector_cell,
    }
    table.check_columns(parsers, own_format=True)
    for row, fields in table.records(parsers, required=("code", "listed_shares")):
        day, fixed = fields.pop("date", None), fields.pop("fixed_shares", None)
        if fixed is not None and "ffw" not in fields:
            if not 0 <= fixed <= fields["listed_shares"] > 0:
                table.add_problem(row, "`fixed_shares` must lie between 0 and `listed_shares`")
                continue
            fields["ffw"] = exact(free_float_weight)(fields["listed_shares"], fixed)
        try:
            yield SecurityRecorded(date=day, security=Security.model_validate(fields)), table.source(row)
        except ValidationError as error:
            table.add_problem(row, "; ".join(complaints(error)))
