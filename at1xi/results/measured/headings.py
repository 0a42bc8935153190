"""What a column's heading says that it is: by its unit, and failing that by its words."""

import re
import unicodedata

DISPLACEMENT, FORCE, TIME, OTHER, UNKNOWN = "displacement", "force", "time", "other", "unknown"

_UNITS = {
    DISPLACEMENT: "[nuμcm]?m|microns?|in|inch|inches|mils?|мм",
    FORCE: "[kmcμ]?n|dan|newtons?|lbf?|lbs|kips?|[kt]?gf|kg|tf|kp|к?н",
    TIME: "m?s|m?secs?|seconds?|min|h|с",
    OTHER: r"[kmg]?pa|[pk]si|%|°?c|m?[vj]|hz|deg|με|ue|cycles?|n[ ·*.-]?m{1,2}|.+/.+",
}
# In the order in which they are tried: a "load-line displacement" is no force. Accents are off.
_WORDS = {
    TIME: r"time|zeit|temps|tiempo|tempo|czas|время|時間|时间|^t$",
    OTHER: r"stress|strain|spannung|dehnung|contrainte|temperat|cycle|zykl|energy|work|arbeit|rate"
    r"|speed|veloc|length|width|thickness|index|number|\bno\b|^#|^unnamed|\bstep\b|^points?$|^scan",
    DISPLACEMENT: r"disp|extens|elong|deflec|stroke|crosshead|travel|position|opening|cmod|ctod"
    r"|\bcod\b|\blld\b|lvdt|weg|verschieb|verformung|durchbieg|travers|deplac|allong|fleche|desplaz"
    r"|desloc|spostam|przemiesz|перемещ|変位|位移|ストローク|^(u|d|w|x|δ|delta)$",
    FORCE: r"force|load|kraft|\blast\b|charge|effort|carga|fuerza|forca|forza|carico|obciaz|si[lł]a"
    r"|reaction|нагруз|сила|力|荷重|载荷|^(f|p|y)$",
}
_GAUGES = r"extensom|clip|cmod|ctod|\bcod\b|lvdt|gauge|gage|\bdic\b|video|aufnehmer"
_DEMANDS = r"command|\bcmd\b|set ?point|target|error|soll"


def _plain(heading: str) -> str:
    letters = unicodedata.normalize("NFKD", heading.casefold().replace("_", " "))
    kept = (c for c in letters if not ("\u0300" <= c <= "\u036f"))
    return unicodedata.normalize("NFC", "".join(kept)).strip()


def _by_unit(unit: str) -> str:
    return next((role for role, known in _UNITS.items() if re.fullmatch(known, unit)), UNKNOWN)


def name_and_unit(heading: str) -> tuple[str, str]:
    """Of "Load (kN)", "Load [kN]", "Load, kN", "load_kN", "F/kN" or "Load kN", in lower case."""
    plain = _plain(heading)
    for pattern in (r"(.*?)\s*[(\[]\s*([^()\[\]]+?)\s*[)\]]", r"(.+)[\s,]+(\S+)", r"(.+?)/(.+)"):
        if (found := re.fullmatch(pattern, plain)) and _by_unit(found[2].strip()) != UNKNOWN:
            return found[1].strip(" ,/"), found[2].strip()
    return plain, ""


def role(heading: str) -> str:
    name, unit = name_and_unit(heading)
    by_words = next((role for role, words in _WORDS.items() if re.search(words, name)), UNKNOWN)
    by_unit = _by_unit(unit or name * (len(name) > 1))
    if by_unit == DISPLACEMENT and by_words == OTHER:  # Such as a crack's length.
        return by_unit if re.search(_WORDS[DISPLACEMENT], name) else OTHER
    if by_words == UNKNOWN and re.search(r"(^|\s)[xy]$", name) and by_unit == UNKNOWN:
        return DISPLACEMENT if name.endswith("x") else FORCE  # A digitiser's, under a set's name.
    return by_words if by_unit == UNKNOWN else by_unit


def is_subheading(cells: list[str]) -> bool:
    """Whether a line has only units, or a digitiser's X and Y, and so needs the line above it."""
    words = [_plain(cell) for cell in cells if cell]
    units = [word for word in words if _by_unit(word.strip("()[] ")) != UNKNOWN]
    return 2 * len(units) > len(words) or set(words) <= {"x", "y"}


def is_gauge(heading: str) -> bool:
    """A reading taken on the specimen, and not at its grips."""
    return bool(re.search(_GAUGES, _plain(heading)))


def is_demand(heading: str) -> bool:
    """What the controller asked for, and not what was measured."""
    return bool(re.search(_DEMANDS, _plain(heading)))
