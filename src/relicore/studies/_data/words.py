"""What the words of a header, and of a status, mean."""

import re
import unicodedata
from functools import lru_cache

from relicore.studies._data.cells import Cell, as_text


def _set(text: str) -> frozenset[str]:
    return frozenset(word.replace("_", " ") for word in text.split())


_LONGEST_HEADER = 200  # characters that are read, which keeps the searches quick on any cell

_UNIT_NAMES = (
    "h hr hrs hour hours",
    "d day days",
    "wk week weeks",
    "month months",
    "yr year years",
    "min mins minute minutes",
    "s sec second seconds",
    "km kilometres kilometers",
    "mi mile miles",
    "cycle cycles",
)
UNITS = {word: names for names in _UNIT_NAMES for word in names.split()}

_TIME = _set("""
    time times age ages life lives lifetime lifetimes lifespan ttf duration runtime uptime hours
    hrs days weeks months years minutes seconds cycles kilocycles revolutions km miles mileage
    distance odometer tempo tiempo temps zeit laufzeit lebensdauer betriebsstunden stunden duree
    heures horas idade vida
""")
_FAILED = _set("""
    fail fails failed failure failures fault faults broken broke breakdown event events dead
    death died observed falha falhas falhou fallo falla ausfall ausfalle ausgefallen defekt
    panne defaillance
""")
_SUSPENDED = _set("""
    suspended suspension suspensions susp censored survived survivor survivors running working
    alive unfailed censurado censure zensiert suspenso suspensao suspendido
""")
_STATUS = _set("""
    status state outcome result condition cens censor censoring delta estado etat statut zustand
    situacao
""")
_COUNT = _set(
    "count counts qty quantity frequency freq anzahl quantidade cantidad quantite effectif"
)
_MAYBE_COUNT = _set("n num number units items nombre")
_UNIT = _set("""
    unit system id serial sn machine asset equipment item vehicle engine pump device tag name
    component part einheit maschine anlage unidade equipamento equipo
""")
_ASIDE = _set("""
    date mode cause reason description comment comments note notes remark remarks cost costs
    price repair down install installed installation site location plant area model manufacturer
    vendor supplier make batch lot line operator technician temperature rate
""")
_DOWNTIMES = _set("downtime ttr mttr")
_ONLY_AS_A_WHOLE = {
    **dict.fromkeys(_set("t h hr hour"), "time"),
    **dict.fromkeys(_set("f_s s_f f_or_s type event_type category"), "status"),
    **dict.fromkeys(_set("left interval_start interval_from start_of_interval"), "lower"),
    **dict.fromkeys(_set("right interval_end interval_to end_of_interval"), "upper"),
    **dict.fromkeys(_set("last_inspected last_inspection last_seen_working"), "lower"),
}
_BY_ANY_WORD = {
    "entry": _set("entry entered truncation truncated"),
    "lower": _set("lower"),
    "upper": _set("upper"),
    "gap": _set("between tbf gap gaps interarrival interfailure"),
    "start": _set("start begin from initial"),  # of an interval, of watching, or of a life?
}
_RUNNING_TOTAL = _set("cumulative cum total odometer age mileage")
_NEGATIONS = _set("not non no without")

STATUSES = {
    **dict.fromkeys(_FAILED | _set("f exact uncensored not_censored"), "failed"),
    **dict.fromkeys(
        _SUSPENDED
        | _set("""s c rc right_censored censor cens ok operating operational in_service not_failed
            no_failure still_running still_working end end_of_observation"""),
        "suspended",
    ),
    **dict.fromkeys(_set("lc left_censored"), "left-censored"),
    **dict.fromkeys(_set("ic interval interval_censored"), "interval-censored"),
}
TRUTHS = {
    **dict.fromkeys(_set("1 true yes y x ja wahr oui vrai si sim verdadero verdadeiro"), True),
    **dict.fromkeys(_set("0 false no n nein falsch non faux nao falso"), False),
}
MISSING = _set("na n_a nan null none missing unknown")
SUMMARIES = _set("total totals subtotal grand_total sum mean average avg median summe gesamt")


@lru_cache(4096)
def plain(cell: Cell) -> str:
    """Return text in lower case, with single spaces for punctuation, and without accents."""
    text = unicodedata.normalize("NFKD", as_text(cell))
    if text.isascii() and text.isalnum() and not text[0].isdigit():  # the common case, quickly
        return text.lower()
    if whole := re.fullmatch(r"(-?\d+)(?:[.,]0*)?(?:[eE][-+]?0+)?", text):
        return whole[1]
    bare = "".join(c for c in text if not unicodedata.combining(c)).casefold()
    return " ".join(re.findall(r"[^\W_]+", bare)) or text


def _words(name: Cell) -> list[str]:
    """Return a header's words, without any part in brackets, which gives a unit or a legend."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", as_text(name)[:_LONGEST_HEADER])
    return (plain(re.sub(r"[(\[].*", "", text, flags=re.DOTALL)) or plain(text)).split()


def legend(name: Cell) -> dict[str, str]:
    """Return the meaning of each code in a header such as "status (1 = failed)"."""
    pairs = re.findall(
        r"(\w+)\s*[=:]\s*([^\W\d]+(?:[ -][^\W\d]{2,})*)", as_text(name)[:_LONGEST_HEADER]
    )
    return {plain(code): STATUSES[plain(word)] for code, word in pairs if plain(word) in STATUSES}


def sense(name: Cell) -> str | None:
    """Whether a header speaks of the units that "failed", or of those "suspended"."""
    words = set(_words(name))
    # A time is often "running hours", whatever became of the unit.
    suspended = _SUSPENDED - {"running", "working"} if words & _TIME else _SUSPENDED
    is_failed, is_suspended = bool(words & (_FAILED | {"uncensored"})), bool(words & suspended)
    if is_failed == is_suspended or words & _STATUS or "or" in words:
        return None
    if "left" in words:
        return "left-censored"
    return "failed" if is_failed != bool(words & _NEGATIONS) else "suspended"


def role(name: Cell) -> str | None:
    """Return the role that a header suggests. The cells and other columns settle some of these."""
    words = _words(name)
    whole, present = " ".join(words), set(words)
    if whole in _ONLY_AS_A_WHOLE:
        return _ONLY_AS_A_WHOLE[whole]
    if present & _DOWNTIMES or (present & {"repair", "down"} and present & _TIME):
        return "gap" if "between" in present else "repair"
    if present & _ASIDE and "between" not in present:
        return "aside"
    for found, keys in _BY_ANY_WORD.items():
        if present & keys or (found == "gap" and {"since", "last"} <= present):
            return found
    if present & _TIME:
        return "time"
    if whole.startswith(("number of ", "no of ", "number in ")) or present & _COUNT:
        return "outcome" if sense(name) else "count"
    if present & _STATUS or legend(name):
        return "status"
    is_label = words[-1:] in (["id"], ["no"], ["nr"], ["number"], ["code"], ["type"])
    if sense(name):
        return "aside" if is_label else "outcome"
    if whole in _MAYBE_COUNT:
        return "number"
    if present & _UNIT:
        return "unit"
    if is_label:
        return "aside"
    brackets = set(plain(name).split()) - present
    return "time" if brackets & (_TIME | {"h", "hr"}) else None


def is_running_total(name: Cell) -> bool:
    return bool(set(_words(name)) & _RUNNING_TOTAL)


def is_end(name: Cell) -> bool:
    return bool(set(_words(name)) & {"end", "stop", "until"})
