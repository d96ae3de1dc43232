"""Decoding text files as people save them."""

import codecs


def decode(content: bytes) -> str:
    """Read UTF-8, UTF-16 or Windows-1252, with or without a byte-order mark, and make line ends plain."""
    text = _decode(content)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(content: bytes) -> str:
    head = content[:200]
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    if head.count(0) > len(head) / 3:
        little = head[1::2].count(0) > head[::2].count(0)
        return content.decode("utf-16-le" if little else "utf-16-be", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
