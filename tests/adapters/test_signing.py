"""OpenSSH signs and checks. A signature holds for one message, in one namespace, while its key is allowed."""

from datetime import UTC, datetime

import pytest
from keys import make_key

from indexledger import InputError
from indexledger.adapters.signing import IMPORTS, PACKS, check, sign

MADE = datetime(2024, 4, 1, tzinfo=UTC)


def test_a_signature_holds_for_its_message_and_namespace_alone(tmp_path):
    keeper, other = make_key(tmp_path, "keeper"), make_key(tmp_path, "other")
    signature = sign(b"head", keeper.file, IMPORTS)
    assert check(b"head", signature, IMPORTS, keeper.allowed, MADE) == (keeper.fingerprint, "keeper@example.org")
    assert check(b"head", signature, IMPORTS, other.allowed, MADE) == (keeper.fingerprint, "")
    assert check(b"tail", signature, IMPORTS, keeper.allowed, MADE) == ("", "")
    assert check(b"head", signature, PACKS, keeper.allowed, MADE) == ("", "")


def test_an_expired_key_holds_for_what_it_signed_in_its_time(tmp_path):
    keeper = make_key(tmp_path, "keeper", options='valid-before="20250101"')
    signature = sign(b"head", keeper.file, IMPORTS)
    assert check(b"head", signature, IMPORTS, keeper.allowed, MADE).signer == "keeper@example.org"
    assert check(b"head", signature, IMPORTS, keeper.allowed, MADE.replace(year=2025)).signer == ""


def test_a_file_that_is_no_key_is_refused(tmp_path):
    keeper = make_key(tmp_path, "keeper")
    with pytest.raises(InputError, match="no such signing key"):
        sign(b"head", tmp_path / "none", IMPORTS)
    with pytest.raises(InputError, match="could not sign"):
        sign(b"head", keeper.allowed, IMPORTS)
