"""A workbook's XML as a stream of tags, whatever their prefixes. No tree is built, as one takes many times its text."""

from collections.abc import Iterator
from dataclasses import dataclass
from xml.parsers import expat
from zipfile import ZipFile

_CHUNK = 2**16
_DEEPEST = 200


@dataclass(slots=True)
class Tag:
    name: str
    given: dict[str, str]  # attributes, with their prefixes
    text: str = ""  # all of it up to the next opening tag

    @property
    def attributes(self) -> dict[str, str]:
        return {name.rpartition(":")[2]: value for name, value in self.given.items()}


def tags(archive: ZipFile, part: str | None) -> Iterator[Tag]:
    """The opening tags in order; none if there is no part."""
    if part is None:
        return
    found: list[Tag] = []
    closed: list[str] = []

    def add_text(text: str) -> None:
        found[-1].text += text

    def refuse_entities(*_: object) -> None:
        raise ValueError("its XML declares entities")

    parser, depth = expat.ParserCreate(), 0
    parser.buffer_text = True
    parser.StartElementHandler = lambda name, given: found.append(Tag(name.rpartition(":")[2], given))
    parser.EndElementHandler, parser.CharacterDataHandler = closed.append, add_text
    parser.EntityDeclHandler = refuse_entities
    with archive.open(part) as file:
        while chunk := file.read(_CHUNK):
            parser.Parse(chunk)
            whole = found[:-1]  # the last one's text may go on
            if (depth := depth + len(whole) - len(closed)) > _DEEPEST:
                raise ValueError("its XML is nested too deeply")
            del found[:-1], closed[:]
            yield from whole
    parser.Parse(b"", True)
    yield from found
