"""Text files are decoded here, however their owners saved them."""

import chardet

_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")


def decode(content: bytes) -> str:
    """Return the text of a file in UTF-8, UTF-16 or Windows-1252, with a plain newline ending each line.

    A byte-order mark is optional, and is dropped. Bytes that are not text become U+FFFD, so nothing is
    raised here: the caller's parser says what it expected of the file.
    """
    # The whole file is examined, since its only accent may be in a footnote.
    found = chardet.detect(content, include_encodings=_ENCODINGS, max_bytes=len(content) + 1)
    text = content.decode(found["encoding"] or "utf-8", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
