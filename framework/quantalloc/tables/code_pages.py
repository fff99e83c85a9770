"""Which legacy code page a text is in, when it is not Unicode and the user has not said."""

import re
import unicodedata
from collections import Counter
from typing import TYPE_CHECKING

from quantalloc.advice import Advice
from quantalloc.errors import InputError
from quantalloc.wording import listed

if TYPE_CHECKING:
    from charset_normalizer import CharsetMatch

WESTERN = "cp1252"
_CODE_PAGES = [*(f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950, 850)), "gb18030", "mac_roman"]
# What other code pages look like in the Western one: runs of accents, and symbols or capitals inside words.
_NOT_WESTERN = re.compile(
    r"[\ufffd]|[À-ÿ]{4}|[a-z][À-ÞŠŽŒŸ‘‰†‡ˆ‹›ƒ¢£¥§¹¼¾¿]|[£¥³¹¼¾][a-z]{2}|[a-z]³|[\u2000-\u20ff¡-ÿƒŒœ]{5}"
)
_DETECTOR_BYTES = 200
"""The detector gives up on less text than this, so a short sample is repeated."""
_CLEAR_LEAD = 0.1
"""By how much one reading must beat another on one of the detector's two scores, which run from 0 to 1."""
_ENOUGH_BYTES = 24
"""With fewer bytes of names than this, the scores are mostly chance, so any rival script is a doubt."""
_READINGS_SHOWN = 3
_LETTERS_SHOWN = 20


def guess_code_page(sample: bytes, place: str) -> str:
    """The likeliest code page. If even the script is in doubt, the user is asked.

    >>> guess_code_page("Zoë,1".encode("cp1252"), "a.csv")
    'cp1252'
    """
    # Numbers and plain words would only dilute the evidence.
    words = [word for word in re.split(rb"[\s,;\"]+", sample) if not word.isascii()]
    latin = _looks_latin(words)
    # A detector has too little to go on in a few accented names, so it is asked only where the usual page fails.
    if latin and not _NOT_WESTERN.search(sample.decode(WESTERN, errors="replace")):
        return WESTERN
    from charset_normalizer import from_bytes

    evidence = b" ".join(words)
    repeats = 1 + _DETECTOR_BYTES // len(evidence)
    matches = list(from_bytes(b" ".join([evidence] * repeats), cp_isolation=_CODE_PAGES))
    if not matches:
        if latin:
            return WESTERN
        raise _ask(place, words[0], [])
    best = matches[0]
    if latin and _script(best) == "LATIN":
        return best.encoding
    rivals = [match for match in matches if _script(match) != _script(best)]
    if not _is_sure(best, rivals, len(evidence)):
        raise _ask(place, words[0], [match.encoding for match in (best, *rivals)])
    return best.encoding


def _looks_latin(words: list[bytes]) -> bool:
    """In Latin script, accented letters stand among ASCII ones. Other scripts have whole words of high bytes."""
    high = plain = 0
    for word in words:
        beyond_ascii = re.sub(rb"[\0-\x7f]", b"", word).decode(WESTERN, errors="replace")
        if len(beyond_ascii) > 1 and any(map(str.isalpha, beyond_ascii)):
            high += len(beyond_ascii)
        plain += len(re.findall(rb"[A-Za-z]", word))
    return high <= 2 * plain


def _is_sure(best: "CharsetMatch", rivals: list["CharsetMatch"], size: int) -> bool:
    """Whether the best reading of so many bytes is clearly better than its rivals in other scripts."""
    if size < _ENOUGH_BYTES:
        return best.coherence > 0 and not rivals
    if best.coherence > 0:
        return all(_beats(best, rival) for rival in rivals)
    # Chinese and Korean names fit no language that the detector knows.
    return _is_common_hangul(best) or (_script(best) == "CJK" and not rivals)


def _letters(match: "CharsetMatch") -> list[str]:
    return [letter for letter in str(match) if not letter.isascii()]


def _script(match: "CharsetMatch") -> str:
    """The first word of the Unicode names of most of its letters, such as LATIN or CYRILLIC."""
    scripts = Counter(unicodedata.name(letter, "").partition(" ")[0] for letter in _letters(match) if letter.isalpha())
    return max(scripts, key=scripts.__getitem__, default="LATIN")


def _is_common_hangul(match: "CharsetMatch") -> bool:
    """EUC-KR has two bytes for each common syllable, and eight for the others."""
    return all("가" <= letter <= "힣" and len(letter.encode("euc-kr")) == 2 for letter in _letters(match))


def _beats(best: "CharsetMatch", other: "CharsetMatch") -> bool:
    """Chaos measures unlikely sequences of letters, and coherence the fit to some language."""
    return max(other.chaos - best.chaos, best.coherence - other.coherence) >= _CLEAR_LEAD


def _ask(place: str, word: bytes, code_pages: list[str]) -> InputError:
    readings = [
        f"{word.decode(page, errors='replace')[:_LETTERS_SHOWN]!r} in {page}" for page in code_pages[:_READINGS_SHOWN]
    ]
    example = f" (one word may be {listed(readings, joiner='or')})" if readings else ""
    cause = (
        f"it is not Unicode, and its script is in doubt{example}; give " + Advice("encoding") + ", or save it as UTF-8"
    )
    return InputError.at(place, cause)
