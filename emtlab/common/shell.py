"""Writes commands that can be pasted into the user's own shell."""

import re
import shlex
import sys
from collections.abc import Iterable


def command_line(words: Iterable[str]) -> str:
    quote = _for_windows if sys.platform == "win32" else shlex.quote
    return " ".join(map(quote, words))


def _for_windows(word: str) -> str:
    """Double quotes are the only kind that both cmd and PowerShell take."""
    if re.fullmatch(r"[\w./:\\-]+", word):
        return word
    # Backslashes before a quote would escape it, unless they are doubled.
    escaped = re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""')
    return f'"{escaped}"'
