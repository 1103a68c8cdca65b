"""The objects in an RDS or RData file, parsed by the rdata package. R code in the file is never run."""

import struct
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RData, RObject, RObjectType, parse_data
from rdata.parser._xdr import ParserXDR

_STRING_HEAD = struct.Struct(">ii")  # flags, whose last byte is the type; and the length, or -1 for NA
_ALTERNATIVE_FORMS: dict[bytes, Any] = {
    **DEFAULT_ALTREP_MAP,
    b"wrap_list": DEFAULT_ALTREP_MAP[b"wrap_real"],
    b"deferred_string": DEFAULT_ALTREP_MAP[b"wrap_real"],  # as.character(x) stays x, so that NA stays missing
}


class _QuickParser(ParserXDR):
    """Parses each distinct string of a vector once. A column of ADaM repeats a few, thousands of times."""

    def _parse_vector_value(self, *references: Any) -> list[RObject]:  # type: ignore[override]
        file, elements = self.file, []
        known: dict[bytes, RObject] = {}
        for _ in range(self.parse_int()):
            cell = file.read(_STRING_HEAD.size)
            is_string = len(cell) == _STRING_HEAD.size and cell[3] == 9
            if is_string:
                cell += file.read(max(_STRING_HEAD.unpack(cell)[1], 0))
            if (element := known.get(cell)) is None:
                file.seek(-len(cell), 1)
                element = self.parse_R_object(*references)
                if is_string:
                    known[cell] = element
            elements.append(element)
        return elements


class RFile:
    def __init__(self, content: bytes, encoding: str | None) -> None:
        parsed = _parse(content)
        self.top = parsed.object
        self.encoding = encoding or parsed.extra.encoding or "utf-8"

    def pairs(self, link: RObject | None) -> dict[str, RObject]:
        """R keeps an object's attributes, and the objects of an RData file, as linked pairs."""
        named = {}
        while link is not None and link.info.type == RObjectType.LIST:
            assert link.tag is not None
            name = self._text((link.tag.referenced_object or link.tag).value)
            named[str(name)], link = link.value
        return named

    def attribute(self, owner: RObject | None, name: str) -> list[Any]:
        found = self.pairs(owner.attributes).get(name) if owner else None
        return self.cells(found) if found else []

    def members(self, vector: RObject) -> list[tuple[str, RObject]]:
        """The elements of a list under their names, or else their numbers."""
        names = self.attribute(vector, "names") or [""] * len(vector.value)
        pairs = enumerate(zip(names, vector.value, strict=True), 1)
        return [(str(name or number), member) for number, (name, member) in pairs]

    def cells(self, vector: RObject) -> list[Any]:
        """A vector's text or numbers, with None for NA."""
        if vector.info.type == RObjectType.STR:
            distinct = {id(string): string for string in vector.value}
            texts = {key: self._text(string) for key, string in distinct.items()}
            return [texts[id(string)] for string in vector.value]
        return vector.value.tolist() if isinstance(vector.value, np.ndarray) else []

    def _text(self, string: RObject) -> str | None:
        if string.value is None:
            return None
        marked = "utf-8" if string.info.gp & CharFlags.UTF8 else None
        try:
            return string.value.decode(
                "cp1252" if string.info.gp & CharFlags.LATIN1 else marked or self.encoding
            )
        except (UnicodeError, LookupError):  # the file's locale is not that of its text
            try:
                return string.value.decode()
            except UnicodeError:
                return string.value.decode("cp1252", errors="replace")


def _parse(content: bytes) -> RData:
    body = memoryview(content)[len(b"RDX3\n") if content.startswith(b"RD") else 0 :]
    if body[:2] != b"X\n":  # saved as ASCII, or in the machine's own byte order
        return parse_data(content, altrep_constructor_dict=_ALTERNATIVE_FORMS)
    parser = _QuickParser(body[2:], expand_altrep=True, altrep_constructor_dict=_ALTERNATIVE_FORMS)
    parsed = parser.parse_all()
    parser.check_complete()
    return parsed
