"""Telling which Windows code page a text was saved in.

General detectors need prose, and a table holds a few names among numbers. So each page is scored by how
likely its reading of those names is, from the letters that its languages use.
"""

import itertools
import math
import re
from functools import cache

_DEFAULT = "cp1252"
_HEAD_START = 6.0  # for the default, as a log of the odds
_MOST_WORDS = 1000
_SAMPLE_BYTES = 4 * 1024**2
_SIGNS = "’\u2018“”«»–—°€£·²³½ºª×±§©®…\u00a0"

# The commonest letters beyond ASCII, and the others.
_LATIN = {
    "cp1252": ("éèáíóñãçäöüåø", "àâæêëìîïòôõùúûßœðþý"),
    "cp1250": ("áéíóčěřšžýłąęśńöü", "ůżőăşţćźďťňľúűâîäôđ"),
    "cp1254": ("ıİşğçöü", "âîû"),
    "cp1257": ("āēīšžėųūčõä", "ąģķļņįęöü"),
    "cp1258": ("\u0300\u0301\u0303\u0309\u0323ươđâêôàá", "ăéíóùú"),
}
_OTHER_SCRIPTS = {
    "cp1251": ("аоеинрсктлв", "бгдёжзймпуфхцчшщъыьэюяіїєґјљњћђџў"),
    "cp1253": ("αιονετρσςκλίά", "βγδζηθμξπυφχψωέήόύώϊΐϋ"),
    "cp1255": ("יוהלראמנבת", "גדזחטךכםןסעףפץצקש"),
    "cp1256": ("اليومنربةت", "ءآأؤإئثجحخدذزسشصضطظعغفقكهىپچژگک"),
    "cp874": ("านรอเกงมลยสวีัิ่้", "ขคฆจฉชซญฎฏฐฑฒณดตถทธบปผฝพฟภศษหฬฮะำึืุูแโใไ็๊๋์ฯๆฤ"),
}
# The ranges of codes that each standard gives to its commonest characters, and to the others.
_DOUBLE_BYTE = {
    "gb18030": ([(0xB0A1, 0xD7F9)], [(0xD8A1, 0xF7FE), (0xA1A1, 0xA1BF), (0xA3A1, 0xA3DA)]),
    "cp932": ([(0x829F, 0x8396), (0x889F, 0x9872)], [(0x989F, 0xEAA4), (0x8140, 0x829A)]),
    "cp949": ([(0xB0A1, 0xC8FE)], []),
    "cp950": ([(0xA440, 0xC67E)], [(0xC940, 0xF9D5), (0xA140, 0xA17E)]),
}
# Korean lies wholly within the mainland's codes, and only its commonest syllables tell the two apart.
_KOREAN = (
    "가강거경계고공곡관광교구국군금기김길나남내노다단대덕도동드라로루르리마면명모문미바배백보봉부북브사산상"
    "서석선성세소송수순스시신아안암야양어에여역연영오용우운울원월유은의이인일자장전정제조종주중지진창천청"
    "초충카코크타태터토트파평포하한항해현호화흥니레비티란"
)
_ASCII, _SIGN, _UNLIKELY, _ODD_PAIR = -3.3, -7.0, -14.0, -5.0


def likeliest_code_page(content: bytes) -> str:
    """The encoding of bytes that are not UTF-8."""
    first = re.search(rb"[\x80-\xff]", content)
    start = max(first.start() - 100, 0) if first else 0
    # No page uses these bytes as the second of a pair.
    words = dict.fromkeys(re.split(rb"[\x00-\x3f]+", content[start : start + _SAMPLE_BYTES]))
    sample = b" ".join([word[:100] for word in words if not word.isascii()][:_MOST_WORDS])
    return max((*_LATIN, *_OTHER_SCRIPTS, *_DOUBLE_BYTE), key=lambda page: _log_likelihood(sample, page))


def _log_likelihood(sample: bytes, page: str) -> float:
    text, known = sample.decode(page, errors="replace"), _log_chances(page)
    total = sum(_ASCII if letter.isascii() else known.get(letter, _UNLIKELY) for letter in text)
    for before, after in itertools.pairwise(text):
        if before.isalpha() and after.isalpha() and not (before + after).isascii():
            # Accented letters stand among plain ones, and those of other scripts keep together.
            mixed = before.isascii() or after.isascii()
            total += (0 if mixed else _ODD_PAIR / 2) if page in _LATIN else _ODD_PAIR * mixed
            total += _ODD_PAIR * (before.islower() and after.isupper())
    capitals = sum(word[1:] != word[1:].lower() for word in text.split())  # rarer than "Word" or "word"
    return total - capitals + _HEAD_START * (page == _DEFAULT)


@cache
def _log_chances(page: str) -> dict[str, float]:
    if page in _DOUBLE_BYTE:
        tiers, shares = [_characters(ranges, page) for ranges in _DOUBLE_BYTE[page]], (0.95, 0.05)
        if page == "cp949":
            tiers, shares = [_KOREAN, tiers[0]], (0.7, 0.3)
    else:
        tiers, shares = list((_LATIN | _OTHER_SCRIPTS)[page]), (0.7, 0.3)
    foreign = "".join(_LATIN[_DEFAULT]) + "šž" if page in _LATIN else ""
    chances = dict.fromkeys(_SIGNS + foreign + foreign.upper(), _SIGN)
    for letters, share, latin_chance in zip(tiers, shares, (0.055, 0.008), strict=True):
        # The Latin pages have letters in common, which must count for none of them.
        chance = latin_chance if page in _LATIN else share / len(letters)
        for letter in letters + letters.upper():
            chances[letter] = max(math.log(chance), chances.get(letter, _UNLIKELY))
    return chances


def _characters(ranges: list[tuple[int, int]], page: str) -> str:
    codes = (code.to_bytes(2) for low, high in ranges for code in range(low, high + 1))
    # The mainland's and Korea's standards start their second byte at A1; what lies below came later.
    lowest = 0xA1 if page in ("gb18030", "cp949") else 0x40
    decoded = (code.decode(page, errors="replace") for code in codes if code[1] >= lowest)
    return "".join(text for text in decoded if len(text) == 1 and text != "\ufffd")
