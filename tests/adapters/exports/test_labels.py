"""The catalogue of labels is whole, in both languages."""

import re
from string import Formatter
from typing import get_args

from support import ROOT

from indexledger.adapters.exports.labels import catalogue
from indexledger.domain.catalogue.parts import SEGMENTS, TIERS
from indexledger.domain.events.decisions import Outcome
from indexledger.domain.events.kinds import STORED_KINDS
from indexledger.domain.events.remarks import SUSPECT
from indexledger.domain.events.topics import EVENTS
from indexledger.projections.queries.examples import EXAMPLES

SAME_IN_BOTH = {"JASDAQ", "REIT", "ETF", "Core30", "Large70", "Mid400", "Small500", "Micro Cap", "ID"}


def fields(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name}


def test_every_label_has_both_languages_with_the_same_fields():
    for section, labels in catalogue().items():
        for key, (english, japanese) in labels.items():
            assert english.strip() and not re.search("[ぁ-鿿]", english), (section, key)
            assert not japanese.isascii() or japanese in SAME_IN_BOTH, (section, key)
            assert fields(english) == fields(japanese), (section, key)


def test_each_of_the_ledgers_own_words_has_a_label():
    source = "".join(file.read_text("utf-8") for top in ("domain", "app") for file in (ROOT / top).rglob("*.py"))
    wanted = {
        "kind": [*STORED_KINDS, *re.findall(r'Cause\(\s*"(\w+)"', source)],
        "warning": [*SUSPECT, *re.findall(r'\bwarn(?:ing)?\(\s*(?:[\w.]+,\s*)?"(\w+)",', source)],
        "finding": re.findall(r'(?:\bFinding|_finding)\(\s*"(\w+)"', source),
        "topic": EVENTS,
        "status": get_args(Outcome),
        "segment": SEGMENTS,
        "tier": TIERS,
        "example": EXAMPLES,
    }
    assert [(section, key) for section, keys in wanted.items() for key in keys if key not in catalogue()[section]] == []
