"""`--sign`: the signature of an import's last event."""

from pathlib import Path

from indexledger.adapters import signing
from indexledger.adapters.store.log import EventLog
from indexledger.adapters.store.spool import Spool
from indexledger.domain.events.log_entry import Stamp
from indexledger.domain.events.signatures import named_key, signature_of, signed_text


def key_of_head(log: EventLog, position: int) -> str | None:
    signature = signature_of(log.at(position)) if position else None
    return None if signature is None else named_key(signature)


def signed(stamp: Stamp, spool: Spool, key: Path) -> Stamp:
    """Before the store is touched, as a passphrase or a hardware key may take long."""
    return stamp._replace(signature=signing.sign(signed_text(spool.last(stamp)), key, signing.IMPORTS))


def signing_notes(*, has_key: bool, earlier_key: str | None, is_first: bool, is_new: bool) -> list[str]:
    """`earlier_key` is that of the head before this import."""
    if has_key and not earlier_key and not is_first:
        alone = "" if is_new else "nothing is new, so only a signature is recorded; "
        return [f"{alone}the last import was not signed, and this signature covers it and all before it"]
    if has_key and earlier_key and not is_new:
        return [f"nothing is new, and the head already has a signature by {earlier_key}, so nothing is signed"]
    if earlier_key and is_new and not has_key:
        return ["the last import was signed and this one is not; to sign it, import the same again with --sign KEY"]
    return []
