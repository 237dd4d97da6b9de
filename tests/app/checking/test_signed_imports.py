"""`import --sign` and `verify --signers`."""

import json
import subprocess

import orjson
import pytest
from keys import make_key
from support import PAIR, Book, flat, pair

from indexledger import InputError, Ledger
from indexledger.adapters import signing
from indexledger.adapters.store import chain
from indexledger.domain.events.log_entry import EMPTY, Head
from indexledger.domain.events.signatures import named_key
from indexledger.web.server import create_app


def closes(day):
    return flat(f"2024-04-0{day}", f"2024-04-0{day}", PAIR)


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    return make_key(folder, "keeper"), make_key(folder, "other")


@pytest.fixture(scope="module")
def signed(shared_book, keys):
    """Four imports, of which the third is unsigned and so is the first."""
    shared_book.load(**pair(), prices=closes(1))
    shared_book.reports = [
        shared_book.load({"sign": key}, prices=closes(day))
        for day, key in ((2, keys[0].file), (3, None), (4, keys[0].file))
    ]
    return shared_book


def test_each_import_is_signed_or_only_covered(signed, keys):
    keeper, result = keys[0], signed.verify(signers=keys[0].allowed)
    assert result.ok and result.signatures["status"] == ["covered", "signed", "covered", "signed"]
    assert result.passed[-2:] == (
        "signatures: imports 1, 3: not signed, and only covered by a later signature",
        f"signatures: imports 2, 4: signed by keeper@example.org with {keeper.fingerprint}",
    )
    assert signed.imports()["signing_key"] == [None, keeper.fingerprint] * 2
    assert f"Signed with: {keeper.fingerprint}" in str(signed.reports[0])
    assert "this one is not" in signed.reports[1].notes[0] and "covers it" in signed.reports[2].notes[0]
    assert (
        f"signed with {keeper.fingerprint}, which other.allowed"
        in signed.verify(signers=keys[1].allowed).differences[1]
    )


def test_an_unchecked_signature_is_not_shown_as_a_fact(signed, keys):
    result = signed.verify()
    assert "2 import(s) were not checked" in result.notes[0] and "sign" not in str(result)
    client = create_app(signed).test_client()
    for path in ("/log", "/log/2"):
        text = client.get(path).text
        assert keys[0].fingerprint in text and "Signing key (not checked)" in text and "verify --signers" in text


def test_since_and_known_at_need_a_signed_head_too(signed, keys):
    third, fourth = signed.reports[1:]
    assert signed.verify(signers=keys[0].allowed, known_at=third.position).signatures["status"][-1] == "unsigned"
    for since in (third.head, fourth.head):
        assert f"event {fourth.position}: signed by" in signed.verify(signers=keys[0].allowed, since=since).passed[-1]
    assert not signed.verify(signers=keys[1].allowed, since=fourth.head)


def rewritten(book, change):
    """A copy with a sound chain, after `change` has edited the imports' last events."""
    events, copy, head, entries = list(book.events()), Ledger.in_memory(), EMPTY, []
    change([one["event"] for one in events if one["topic"] == "import.finished"])
    for one in events:
        entries.append(chain.link(head, one["topic"], orjson.dumps(one["event"])))
        head = Head(entries[-1].position, entries[-1].hash)
    copy._log.append(entries)
    return copy


@pytest.mark.parametrize(
    ("change", "statuses"),
    [
        (lambda ends: ends[0].update(actor="another"), "unsigned bad unsigned bad"),
        (lambda ends: ends[3]["data"].update(summary=""), "covered signed unsigned bad"),
        (lambda ends: ends[3].pop("signature"), "covered signed unsigned unsigned"),
        (lambda ends: ends[3].update(signature=ends[1]["signature"]), "covered signed unsigned bad"),
        (lambda ends: ends[3].update(signature=7), "covered signed unsigned bad"),
        (lambda ends: ends[3].update(more=1, data=ends[3].pop("data")), "covered signed unsigned bad"),
    ],
)
def test_a_rewritten_log_or_a_stripped_or_moved_signature_fails(signed, keys, change, statuses):
    with rewritten(signed, change) as copy:
        result = copy.verify(signers=keys[0].allowed)
    assert not result.ok and result.signatures["status"] == statuses.split()


def test_a_backup_carries_signatures_that_openssh_alone_can_check(signed, keys, tmp_path):
    signed.export_events(tmp_path / "backup.jsonl")
    with Ledger.in_memory() as copy:
        assert copy.restore(tmp_path / "backup.jsonl") == signed.reports[-1].head
    last = json.loads((tmp_path / "backup.jsonl").read_text("utf-8").splitlines()[-1])
    (tmp_path / "sig").write_bytes(last["event"].pop("signature").encode())
    text = f"{last['previous']}\n{last['position']}\nimport.finished\n".encode() + orjson.dumps(last["event"])
    how = ["-n", "indexledger-import", "-I", "keeper@example.org", "-f", keys[0].allowed, "-s", tmp_path / "sig"]
    subprocess.run(["ssh-keygen", "-Y", "verify", *how], input=text, check=True, capture_output=True)


def test_an_unsigned_head_is_signed_by_importing_again(book, keys, monkeypatch):
    files = book.write(**pair(), prices=closes(1))
    first = book.import_(files)
    assert "again with --sign KEY" in book.verify(signers=keys[0].allowed).differences[0]
    monkeypatch.setenv("INDEXLEDGER_SIGNING_KEY", str(keys[0].file))
    assert book.import_(files, sign=False).head == book.import_(files, dry_run=True).head == first.head
    assert book.import_(files).position == first.position + 1
    again = book.import_(files)
    assert again.position == first.position + 1 and "already has a signature" in again.notes[0]
    assert book.verify(signers=keys[0].allowed).signatures["status"] == ["covered", "signed"]


def test_a_failed_signing_records_nothing_and_a_first_import_shows_its_key(tmp_path, keys):
    with Book(tmp_path) as book:
        files = book.write(**pair(), prices=closes(1))
        assert "no such signing key" in book.run("import", "absent.csv", "--sign", "absent").stderr
        assert "could not sign" in book.run("import", files, "--sign", keys[0].allowed, "--keep-sources", "kept").stderr
        assert not book.path.exists() and not (tmp_path / "kept").exists()
        assert book.run("import", files, "--sign", keys[0].file, "--keep-sources", "kept").returncode == 0
        done = book.run("verify", "--signers", keys[0].allowed, "--sources", "kept", "--format", "json")
        result = json.loads(done.stdout)
        assert (result["ok"], result["notes"], result["signatures"][0]["signer"]) == (True, [], "keeper@example.org")
        assert book.imports()["signing_key"] == [keys[0].fingerprint]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda line: b"# nobody\n", "allows no signer"),
        (lambda line: line + line.split(maxsplit=1)[1], "row 2: this is not a name followed by a public key"),
        (lambda line: line[:60], "not a name followed by a public key"),
        (lambda line: line.decode().encode("utf-16"), "UTF-16"),
    ],
)
def test_a_bad_file_of_signers_is_refused(signed, keys, tmp_path, content, cause):
    (tmp_path / "allowed").write_bytes(content(keys[0].allowed.read_bytes()))
    with pytest.raises(InputError, match=cause):
        signed.verify(signers=tmp_path / "allowed")


def test_a_certificate_goes_by_the_key_that_it_certifies(tmp_path, keys):
    key = make_key(tmp_path, "clerk")
    subprocess.run(["ssh-keygen", "-q", "-s", keys[0].file, "-I", "clerk", f"{key.file}.pub"], check=True)
    assert named_key(signing.sign(b"", f"{key.file}-cert.pub", signing.IMPORTS)) == key.fingerprint
    assert named_key("") == named_key("not a signature") == "unreadable"
