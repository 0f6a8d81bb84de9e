"""What a column's name says that it holds, in English, French, Spanish, Portuguese and Italian."""

import re
from enum import Enum

from sweep.formats.tables.cells import fold


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


YEAR = _set("year years yr annee annees ano anos anno 年 年度")
SEASON = _set("season saison temporada stagione an jahr yy yrs fy time timec timei date campagne")
STOCK = _set("stock stocks stockid stockkeylabel fishstock species espece especie specie")
FLEET = _set("fleet gear metier country flag sector flottille engin pays flota arte pais")
SERIES = FLEET | _set("series serie index indice survey name variable type kind quantity nom tipo")
VALUE = _set("value values val valeur valor valore obs observation estimate est mean data amount")
LANDINGS = _set("landings landing landed debarquement debarquements desembarque desembarques desembarcos sbarchi")
CATCH = LANDINGS | _set("catch catches capture captures captura capturas catture cattura prise prises removals")
CATCH |= _set("fang 漁獲量")
DISCARDS = _set("discard discards rejets descartes scarti rejeicoes bycatch")
TOTAL = _set("total totals totale totales totaux tot all sum")
CV = _set("cv cvs rse pse")
ERROR = CV | _set("se sd stdev stddev stderr sterr sem error err erreur ecart deviation dev sigma logse logsd selog")
ERROR |= _set("uncertainty incertitude")
INDEX = _set(
    "cpue lpue npue wpue pue index indices indice idx survey surveys abundance abondance abundancia abbondanza "
    "biomass biomasse biomasa biomassa ssb density densite campagne campana acoustic rendement rendimiento "
    "stocksize ibts evhoe medits bts cgfs"
)
GEARS = _set("trawl trawlers longline gillnet seine net nets line lines pot pots trap traps chalut palangre filet")
FLEET_NAMES = GEARS | _set(
    "ll ps bb gn hl tr trol troll handline baitboat harpoon purse otter beam dredge arrastre cerco commercial "
    "recreational sport artisanal industrial foreign domestic other others oth autres otros north south east west"
)
ALTERNATIVES = _set(
    "nominal model modelled scenario scen sc run base basecase alt alternative option case version v sens sensitivity "
    "high low hi lo min max old new revised corrected adjusted reconstructed reported official estimated est raw "
    "original updated"
)
MONTH = _set("month months mois mes mese")
ESTIMATES = _set("biomass biomasse biomasa biomassa ssb stocksize")
UNITS = _set("t kt kg g mt lb lbs ton tons tonne tonnes toneladas tonnellate")

_TIME = YEAR | _set("time times timing timei timec")
_SPICT_WORDS = dict.fromkeys(["i", "obsi", "timei"], "index") | dict.fromkeys(["c", "obsc", "timec"], "catch")
_MAYBE_CATCH = TOTAL | UNITS | _set("c ct tc obsc yield harvest tonnage production")
_SHORT_INDEX = {"i", "it", "bt", "obsi"}
_SHORT_OTHER = {"e", "f", "h", "m", "r", "x", "z"}  # X: R's row numbers, read and saved again
_SPREAD = _set(
    "lci uci lcl ucl ci ic cl lo hi low high lower upper lwr upr ub min max inf sup bound quantile percentile "
    "var variance stdevfac stdevfaci stdevfacc"
)
_EFFORT = _set("effort esfuerzo esforco sforzo hook hooks day days hour hours hr h haul hauls tow tows set sets trip")
_EFFORT |= _set("trips boats vessels traps pots jour jours heure heures trait dia dias hora horas unit km")
_COUNTS = _set("n no nb num nobs number count records samples sample stations")
_NO_CATCH = _set("tac tacc quota advice limit price prix precio revenue euros eur usd effort proportion share")
_OTHER = YEAR | DISCARDS | _NO_CATCH | _EFFORT | _COUNTS
_OTHER |= _set(
    "id row month mois quarter sst temp temperature salinity nao depth lat lon latitude longitude length age "
    "recruits recruitment mortality fbar fmsy bmsy msy exploitation pressure rate timing area fitted predicted residual"
)
_NOMINAL = _set("nominal nominale raw brut brute geom geomean geometric unstandardised unstandardized unstd")
# As in JPN_area2 or trap_north, which may be indices.
_MAY_QUALIFY = (_EFFORT - _set("effort esfuerzo esforco sforzo")) | _set("area age n no depth length quarter rate")
_PLAIN = TOTAL | _set(
    "of de at per fishing fished sea mean std standard type log l u q p x conf confidence limit harvest obs"
)
_STEMS = re.compile(r"(?i)([cl]pue|index(?!e)|survey|year(?!s|ly)|(?<!by)catch(?!es|ab|m))")
_LIMIT = re.compile(r"(?<![a-z])([lu]_?(9[05]|80)|[pq]_?(0?2[._]?5|97[._]?5|0?5|95)0?$)|^x?(2\.5|97\.5)")
_SPLIT_WORDS = re.compile(r"(?<![a-z])(c\.v|s\.[ed]|stock[ _.]size)(?![a-z])")
_PER = re.compile(r"/|(?<![a-z])(?:per|par|por)(?![a-z])")


class Kind(Enum):
    """What a column holds. Each value is the phrase that the user reads."""

    CATCH = "a catch"
    MAYBE_CATCH = "perhaps a catch"
    INDEX = "an index"
    NOMINAL = "an index that is not standardised"
    ERROR = "a standard error or CV"
    SPREAD = "a confidence limit or variance"
    OTHER = "neither catch nor index"
    UNCLEAR = "perhaps an index"
    UNKNOWN = "unknown"


def parts(name: str) -> list[str]:
    """Returns the words and numbers of a name, also where they run together as in cpueCV or survey2."""
    return re.findall(r"[^\W\d_]+|\d+", _spaced(name))


def kind_of(name: str) -> Kind:
    """Returns what a column holds, as far as its name tells. The first rule that applies decides."""
    words = set(parts(name))
    before, *after = _PER.split(_spaced(name), maxsplit=1)
    head = set(parts(re.sub(r"[(\[].*", "", before))) or words  # without its unit
    if words & ERROR or words == {"std"}:
        return Kind.ERROR
    if head & _SPREAD or words & (_SPREAD - {"min"}) or _LIMIT.search(fold(name)):
        return Kind.SPREAD
    if words & {"log", "ln"}:
        return Kind.UNCLEAR
    if words in ({"index", "effort"}, {"survey", "effort"}):
        return Kind.OTHER
    per_effort = bool(after and _EFFORT & set(parts(after[0]))) or bool(words & UNITS and words & _EFFORT)
    is_rate = (head & CATCH and (per_effort or words & {"rate", "rates"})) or (per_effort and words & UNITS)
    if is_rate or head & INDEX or "".join(filter(str.isalpha, parts(name))) in _SHORT_INDEX:
        if not is_rate and head & (_OTHER | CATCH):
            return Kind.UNCLEAR
        return Kind.NOMINAL if words & _NOMINAL else Kind.INDEX
    return _kind_without_index_words(name, words, head)


def _kind_without_index_words(name: str, words: set[str], head: set[str]) -> Kind:
    """Applies the rest of the rules. `words` are all of the name's, and `head` those before its unit."""
    if head & CATCH and not head & (_NO_CATCH | DISCARDS):
        return Kind.CATCH
    if head & _NOMINAL:
        return Kind.NOMINAL
    if head <= _MAYBE_CATCH or "".join(parts(name)) in _MAYBE_CATCH:
        return Kind.MAYBE_CATCH
    if words <= _SHORT_OTHER or head & (_OTHER - _MAY_QUALIFY):
        return Kind.OTHER
    if head & _MAY_QUALIFY:
        return Kind.UNCLEAR if set(filter(str.isalpha, head)) - _OTHER - _PLAIN else Kind.OTHER
    return Kind.UNKNOWN


def subject(name: str) -> set[str]:
    """Returns what a limit, an error or a nominal series is of, if its name says: {"jp"} for cpue_JP_lower."""
    return set(filter(str.isalpha, parts(name))) - _SPREAD - ERROR - _NOMINAL - _PLAIN - INDEX - UNITS - _EFFORT


def is_time(name: str) -> bool:
    """Tells whether a name is that of years or times."""
    return says(name, _TIME)


def series_words(name: str) -> set[str]:
    """Returns the words that tell which series a column is of, or times: {"index", "1"} for obsI1 and timeI1."""
    words = [word for part in parts(name) for word in _SPICT_WORDS.get(part, part).split()]
    return set(words) - _TIME - {"obs", "of", "de"}


def says(name: str, words: frozenset[str]) -> bool:
    """Tells whether a name holds any of the words."""
    return not words.isdisjoint(parts(name))


def listed(names: list[str] | tuple[str, ...]) -> str:
    """Writes names as a list that can be typed in a command, quoted if the shell needs it."""
    text = f"[{','.join(names)}]"
    return f'"{text}"' if re.search(r"[^\w,.\[\]-]", text) else text


def _spaced(name: str) -> str:
    spaced = fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _STEMS.sub(r" \1 ", name)))
    return _SPLIT_WORDS.sub(lambda found: re.sub(r"[ _.]", "", found[0]), spaced)
