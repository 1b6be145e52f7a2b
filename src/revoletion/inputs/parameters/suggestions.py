"""The "did you mean" of messages. A wrong guess misleads more than none, so each typed word must be accounted for."""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher

_LONGEST = 100
_MOST_OFFERED = 3
_SAME_WORD = {"power": "pwr", "charge": "chg", "charging": "chg", "discharge": "dis", "discharging": "dis"}
_SAME_WORD |= {"lifespan": "ls", "lifetime": "ls", "capacity": "size", "maintenance": "mntex", "yearly": "yrl"}


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message, with the known names that `word` may be a slip for; empty if there are none."""
    scores = {name: _likeness(word, name) for name in sorted(known)} if len(word) <= _LONGEST else {}
    best = max(scores.values(), default=0)
    nearest = [name for name, score in scores.items() if score == best]
    return f"; did you mean {' or '.join(nearest)}?" if best and len(nearest) <= _MOST_OFFERED else ""


def _likeness(typed: str, name: str) -> float:
    """From 0, for no match, to 1."""
    typed_words, words = _words(typed), _words(name)
    if not typed_words or not words:
        return 0
    if "".join(typed_words) == "".join(words):
        return 1
    total, unmatched = 0.0, list(words)
    for word in typed_words:
        score, match = max(((_word_likeness(word, other), other) for other in unmatched), default=(0, ""))
        if not score:
            return 0
        total += score
        unmatched.remove(match)
    return total / len(words) if len(unmatched) <= 1 else 0


def _words(name: str) -> list[str]:
    return [_SAME_WORD.get(word, word) for word in re.findall(r"[^\W_]+", name.casefold())]


def _word_likeness(typed: str, word: str) -> float:
    if typed == word:
        return 1
    shorter, longer = sorted((typed, word), key=len)
    ratio = SequenceMatcher(None, typed, word).ratio()
    is_abbreviation = len(shorter) >= 3 and longer.startswith(shorter)
    is_shuffled = len(typed) >= 3 and sorted(typed) == sorted(word) and typed != word[::-1]  # but g2s is not s2g
    return max(ratio, 0.7) if ratio >= 0.75 or is_abbreviation or is_shuffled else 0
