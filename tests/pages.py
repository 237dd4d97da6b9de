"""Reads the page's HTML, for the tests that need no browser."""

import csv
import html
import io
import re

# Every view of the demo's ledger. Add a new one here, and the tests of both languages and of phone width cover it.
VIEWS = "/ /index/topix/ /index/topix/day /index/topix/constituents /index/large70/reviews /index/core30/reviews?preview=1 /index/topix/restated /notice?id=N001 /stock?code=901A /upcoming?fund_size=1e9 /warnings /sql /log /log/1 /search?q=見本 /index/topix/explain /index/topix/explain?by=sector /index/topix/explain?by=cause /index/topix/changes?against=2024-08-01 /index/topix/pro-forma?date=2024-12-30 /index/topix/pro-forma?all=1 /index/topix/reconcile /dry-run /what-if /index/growth250/reviews".split()


def words(markup):
    return html.unescape(re.sub(r"<svg.*?</svg>|<[^>]+>", "", markup)).strip()


def rows(response, name):
    """A table's rows, as dicts of the text under each heading. A group's title goes under "group"."""
    section = re.search(rf'<section class="grid" id="{name}">(.*?)</section>', response.text, re.DOTALL)[1]
    headings, found, group = [words(one) for one in re.findall(r'<th scope="col".*?</th>', section)], [], {}
    for line in re.findall(r"<tbody.*?</tr>", section, re.DOTALL):
        if 'class="group"' in line:
            group = {"group": words(line)}
        else:
            found.append(
                group | dict(zip(headings, map(words, re.findall("<td.*?</td>", line, re.DOTALL)), strict=True))
            )
    return found


def column(response, name, heading):
    return [row[heading] for row in rows(response, name)]


def downloaded(response):
    assert response.data.startswith(b"\xef\xbb\xbf")
    return list(csv.DictReader(io.StringIO(response.data.decode("utf-8-sig"))))
