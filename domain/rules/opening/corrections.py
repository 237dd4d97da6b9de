"""The opening figures as `import --correct` has corrected them."""

from typing import Any

from indexledger.domain.catalogue.definitions import Definition
from indexledger.domain.events import notices as n
from indexledger.domain.events.facts import Security

_SAME_FIELDS = ("code", "segment", "type", "ffw", "liquidity", "member_of", "transition_factor", "sector")


def correction_of(security: Security) -> dict[str, Any]:
    """The fields of the notice that records this row as a correction."""
    return {name: getattr(security, name) for name in _SAME_FIELDS} | {
        "name": security.name,
        "shares": security.listed_shares,
    }


def corrected_security(notice: n.OpeningCorrection) -> Security:
    fields = {name: getattr(notice, name) for name in _SAME_FIELDS}
    return Security(name=notice.name or "", listed_shares=notice.shares, **fields)


def corrected_definition(definition: Definition, notice: n.StartCorrection) -> Definition:
    changes = {
        "level": notice.level,
        "total_return_level": notice.total_return,
        "members": notice.other or definition.members,
    }
    return definition.model_copy(update=changes)
