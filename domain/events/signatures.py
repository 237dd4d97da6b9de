"""Where an import's signature lies in its last event, what it covers, and which key it names."""

import json
from base64 import b64decode, b64encode
from hashlib import sha256

from .log_entry import LogEntry

_DATA, _FIELD = b',"data":', b',"signature":'  # quotes inside JSON strings are escaped, so no text can imitate these
_CERTIFICATE = b"-cert-v01@openssh.com"
_KEY_FIELDS = {b"ssh-ed25519": 1, b"ssh-dss": 4, b"sk-ecdsa-sha2-nistp256": 3}  # every other type of key has two


def with_signature(body: bytes, signature: str) -> bytes:
    return body.replace(_DATA, _FIELD + json.dumps(signature).encode() + _DATA, 1)


def signature_of(entry: LogEntry) -> str | None:
    """None if the event is unsigned, and empty if what stands in a signature's place is not one."""
    _, field, text = entry.body.partition(_DATA)[0].partition(_FIELD)
    try:
        signature = json.loads(text) if field else None
    except ValueError:  # such as more fields, which the signature would not cover
        return ""
    return signature if isinstance(signature, str) or not field else ""


def signed_text(entry: LogEntry) -> bytes:
    """What the event's hash would be taken of, had it no signature. The previous hash stands for all before it."""
    envelope, data, rest = entry.body.partition(_DATA)
    body = envelope.partition(_FIELD)[0] + data + rest
    return b"%b\n%d\n%b\n%b" % (entry.previous.hex().encode(), entry.position, entry.topic.encode(), body)


def named_key(signature: str) -> str:
    """The fingerprint of the key that a signature says it is by, as `ssh-keygen -l` gives it. This proves nothing."""
    try:
        blob = b64decode("".join(line for line in signature.splitlines() if not line.startswith("-")))
        key = _strings(blob.removeprefix(b"SSHSIG\0\0\0\1"), 1)[0]
        if (kind := _strings(key, 1)[0]).endswith(_CERTIFICATE):  # it goes by the key that it certifies
            kind = kind.removesuffix(_CERTIFICATE)
            fields = _strings(key, 2 + _KEY_FIELDS.get(kind, 2))[2:]
            kind += b"@openssh.com" if kind.startswith(b"sk-") else b""
            key = b"".join(len(field).to_bytes(4) + field for field in (kind, *fields))
    except ValueError:
        return "unreadable"
    return f"SHA256:{b64encode(sha256(key).digest()).decode().rstrip('=')}"


def _strings(blob: bytes, count: int) -> list[bytes]:
    """The first strings of SSH's wire format, each of which follows its length."""
    found = []
    for _ in range(count):
        if len(blob) < (end := 4 + int.from_bytes(blob[:4])):
            raise ValueError("it is cut short")
        found.append(blob[4:end])
        blob = blob[end:]
    return found
