"""The page in Japanese and English."""

import html
import io
import re
from urllib.parse import parse_qs, urlsplit

import pytest
from pages import VIEWS, words
from python_calamine import CalamineWorkbook
from support import ROOT

from indexledger.adapters.exports.labels import catalogue
from indexledger.web.server import create_app


@pytest.fixture(scope="module")
def client(demo):
    return create_app(demo).test_client()


@pytest.mark.parametrize(
    ("accepted", "query", "language"),
    [
        ("", "", "en"),
        ("ja", "", "ja"),
        ("ja-JP,en;q=0.5", "", "ja"),
        ("en-US,ja;q=0.9", "", "en"),
        ("fr,ja;q=0.3,en;q=0.2", "", "ja"),
        ("fr,ja;q=0", "", "en"),
        ("*", "", "en"),
        ("en", "?lang=ja", "ja"),
        ("ja", "?lang=en", "en"),
    ],
)
def test_the_address_chooses_the_language_and_else_the_browser(client, accepted, query, language):
    response = client.get(f"/sql{query}", headers={"Accept-Language": accepted})
    assert (f'<html lang="{language}">' in response.text, "実行" in response.text) == (True, language == "ja")
    assert (response.headers["Content-Language"], response.headers["Vary"]) == (language, "Accept-Language")


@pytest.mark.parametrize("view", [*VIEWS, "/index/topix/day?date=2024-09-27", "/nowhere"])
@pytest.mark.sampled(9)
def test_a_japanese_view_has_japanese_headings_and_keeps_its_language_in_every_link_and_form(client, view):
    text = client.get(f"{view}{'&' if '?' in view else '?'}lang=ja").text
    headings = {words(found[2]) for found in re.finditer(r"<(th|dt|button|label|h2)\b.*?>(.*?)</\1>", text, re.DOTALL)}
    assert {one for one in headings if one.isascii()} <= {"", "ID"}
    links = [html.unescape(link) for link in re.findall(r'<a (?!id="language")[^>]*?href="(/[^"]*)"', text)]
    assert len(links) > 5
    assert [link for link in links if parse_qs(urlsplit(link).query).get("lang") != ["ja"]] == []
    assert all('name="lang" value="ja"' in form for form in re.findall("<form.*?</form>", text, re.DOTALL))


def test_the_step_and_the_workbook_use_jpxs_terms(client):
    text = client.get("/index/topix/day?date=2024-09-10&lang=ja").text
    assert all(
        term in text for term in ("新基準時価総額 = 旧基準時価総額", "指数用株式数", "浮動株比率の変更", "公募増資")
    )
    download = client.get("/index/topix/workbook.xlsx?from=2024-09-09&to=2024-09-10", headers={"Accept-Language": "ja"})
    steps = CalamineWorkbook.from_filelike(io.BytesIO(download.data)).get_sheet_by_name("基準時価総額の修正")
    assert [str(row[0]) for row in steps.to_python()] == ["日付", "2024-09-09", "2024-09-10"]


def test_the_labels_that_the_page_asks_for_exist_and_none_is_unused():
    files = [file for pattern in ("*.py", "*.html") for file in (ROOT / "app" / "web").rglob(pattern)]
    source, labels = "".join(file.read_text("utf-8") for file in files), catalogue()["page"]
    asked = re.findall(r"""(?:\bt\(|\btext\(|\bgrid\('\w+', )['"](\w+)['"]""", source)
    assert set(asked) - set(labels) == set()
    assert [key for key in labels if not re.search(f"""['"]{key.removesuffix("_one")}['"]""", source)] == []
