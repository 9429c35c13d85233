"""From a path to bytes within the size limit, and from bytes to text."""

from __future__ import annotations

import os
import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import PurePath

from ...files import MOST_BYTES, marked_encoding
from ..errors import InputError
from .faults import printable, sentence, shown
from .remedies import with_remedies

ZIP_MARK = b"PK\x03\x04"

_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old Excel file (.xls), or a workbook with a password, which is not "
    "supported. Save it as .xlsx without a password, or as CSV",
    b"%PDF": "a PDF. Save the table as CSV or .xlsx",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"\xfd7zXZ": "compressed with xz. Unpack it first",
    b"BZh9": "compressed with bzip2. Unpack it first",
    ZIP_MARK: "a zip archive or a workbook, not text",
}
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp850", "mac_roman")


@dataclass
class Source:
    """A file being read, and what is to be said about it once it has been."""

    path: str
    content: bytes
    notices: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Source:
        source = cls(os.fspath(path), b"")
        with open(path, "rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            # A pipe has no size, so the read itself is bounded too.
            if size <= MOST_BYTES:
                source.content = stream.read((size or MOST_BYTES) + 1)
        if max(size, len(source.content)) > MOST_BYTES:
            raise source.refusal(f"the file is larger than the limit of {MOST_BYTES >> 20} MB")
        return source

    @property
    def stem(self) -> str:
        return printable(PurePath(self.path).stem)

    @property
    def is_workbook(self) -> bool:
        return self.content.startswith(ZIP_MARK)

    @property
    def is_utf8(self) -> bool:
        return b"\0" not in self.content and "\ufffd" not in self.content.decode(errors="replace")

    def refusal(self, text: str, where: str = "", **remedies: object) -> InputError:
        """``remedies`` are the options that would mend it, as for `Options.suggest`."""
        return with_remedies(InputError(sentence(self.path, where, text)), remedies)

    def text(self, encoding: str | None = None) -> str:
        """The content, decoded by its mark, by ``encoding``, or by what it looks like."""
        for mark, kind in _NOT_TEXT.items():
            if self.content.startswith(mark):
                raise self.refusal(f"this file is {kind}")
        encoding = marked_encoding(self.content) or encoding or _declared(self.content)
        text = self._decoded(encoding) if encoding else self._undeclared()
        text = text.lstrip("\ufeff").rstrip("\x1a\0")
        if "\0" in text:
            raise self.refusal("this is not a text file or a workbook: it holds null bytes")
        if not text or text.isspace():
            raise self.refusal("the file is empty")
        return text

    def _decoded(self, encoding: str) -> str:
        try:
            return self.content.decode(encoding)
        except UnicodeError as error:
            text = f"this is not valid {encoding}. Save the file as UTF-8, or give --encoding"
            where = self._line_at(getattr(error, "start", 0))
            raise self.refusal(text, where, encoding=None) from None
        except (LookupError, ValueError):
            problem = f"unknown encoding {shown(encoding)}; try cp1252"
            raise self.refusal(problem, encoding=None) from None

    def _undeclared(self) -> str:
        if b"\0" in self.content.rstrip(b"\0"):
            return self.content.decode("latin-1")
        try:
            return self.content.decode()
        except UnicodeDecodeError:
            return self._western()

    def _western(self) -> str:
        """No code page is marked in a file, so Windows-1252 is taken only if it gives words."""
        text = self.content.decode("cp1252", "replace")
        accented = [m for m in re.finditer(r"[^\s,;|\"]+", text) if not m[0].isascii()]
        for word in accented:
            if not _is_western(word[0]):
                raw = self.content[word.start() : word.end()]
                readings = (
                    f"{page} gives {shown(raw.decode(page, 'replace'))}" for page in CODE_PAGES
                )
                raise self.refusal(
                    f"the file is not UTF-8, and its encoding is unclear: {', '.join(readings)}. "
                    "Give the right one with --encoding, or save the file as UTF-8",
                    self._line_at(word.start()),
                    encoding=_likeliest_page([self.content[slice(*m.span())] for m in accented]),
                )
        example = f", which gives {shown(accented[0][0])}" if accented else ""
        self.notices.append(
            f"not UTF-8, so read as Windows-1252{example}. If that is wrong, give --encoding "
            "or save the file as UTF-8"
        )
        return text

    def _line_at(self, offset: int) -> str:
        return f"line {len(self.content[: offset + 1].splitlines())}"


def _declared(content: bytes) -> str | None:
    """What an XML declaration says, or the UTF-16 that null bytes give away."""
    head = content[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    declaration = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!(?i:utf))([\w-]+)", head)
    return declaration[1].decode() if declaration else None


def _likeliest_page(words: list[bytes]) -> str:
    """The code page that makes words of most: with Latin letters and accents, or with neither."""

    def is_word(word: str) -> bool:
        own = [letter for letter in word if not letter.isascii()]
        if all(unicodedata.name(letter, "").startswith("LATIN") for letter in own):
            return _is_western(word) and 2 * len(own) <= len(word) + 1
        return all(map(str.isalpha, own)) and not re.search("[A-Za-z]", word)

    return max(
        CODE_PAGES[1:],
        key=lambda page: sum(is_word(word.decode(page, "replace")) for word in words[:200]),
    )


def _is_western(word: str) -> bool:
    """Other code pages show as runs of accents, or as signs and capitals inside a word."""
    if "\ufffd" in word or re.search(r"[À-ÿ]{4}|^[À-ÿ]{3}$", word):
        return False
    for before, sign, after in zip(f" {word}", word, f"{word[1:]} ", strict=False):
        if sign.isascii() or sign in "’‘´“”„«»–—…·°€®™":
            continue
        if unicodedata.category(sign) in ("Ll", "Lu", "Lo"):
            if sign.isupper() and before.islower():
                return False
        elif (before.isalpha() and sign not in "²³") or after.isalpha():
            return False
    return True
