"""The names by which columns are recognised."""

import re
import unicodedata

_ANIMALS = (
    "individual|indiv|ind|animal|whale|dolphin|seal|shark|turtle|manta|bird|orca|porpoise|manatee"
    "|organism|subject|markedindividual|individuo|individu"
)
_LABEL = "(?:id|idno|idnumber|identifier|no|num|number|code)"
_EVENTS = "group|grp|encounter|enc|sighting|observation|obs|school|herd|cluster|party|grupo|groupe"
_OF_EVENT = (
    "(?:encounter|sighting|survey|observation|obs|event|photo|capture|start|begin|local|utc)?"
)
_DEGREES = "(?:dd|deg|degrees|dec|decimal|decimaldegrees|wgs84|start|begin)?"

# For each role: the names that surely mean it, and those that do only failing the first.
_PATTERNS = {
    "individual": (
        rf"(?:markedindividual|encounter)?(?:{_ANIMALS}){_LABEL}?|id(?:no|num|number|code)?|identity"
        rf"|id(?:{_ANIMALS})|(?:catalog|catalogue|cat)id|cataloguen(?:o|umber)|photoid|ids"
        rf"|(?:{_ANIMALS})ids|ids(?:encountered|seen|present|identified)|idlist",
        rf"(?:{_ANIMALS})?name|name0value|(?:tag|band|ring|catalog){_LABEL}?|members"
        rf"|(?:{_ANIMALS})s(?:seen|present|identified)?|identifications",
    ),
    "date": (
        rf"{_OF_EVENT}(?:date|datetime|dateandtime|timestamp)(?:utc|local|seen|observed)?"
        r"|date(?:dd|mm|yy)[dmy]*|dateof(?:sighting|encounter)|fecha|datum",
        r"(?!.*(?:birth|modif|enter|entry|updat|identified|match)).*date.*|day|when",
    ),
    "year": (rf"{_OF_EVENT}(?:year|yr|yyyy)", "(?!)"),
    "month": (rf"{_OF_EVENT}(?:month|mon|mo)", "mm"),
    "day": (rf"{_OF_EVENT}(?:day|dayofmonth)", "dd"),
    "day of year": ("julian|julianday|jday|dayofyear|doy|yday|startdayofyear", "(?!)"),
    "session": (rf"(?:session|season|primary(?:period|session|occasion)?){_LABEL}?", "(?!)"),
    "occasion": (
        rf"(?:occasion|secondary(?:period|session|occasion)?){_LABEL}?|sample|samplingperiod",
        "t|period|step|week|occ",
    ),
    "state": ("state", "(?!)"),
    "lost": ("lost|lossoncapture|lostoncapture", "(?!)"),
    "time": (
        rf"{_OF_EVENT}(?:time|timeofday|clocktime)(?:utc|local|start|hhmm|hhmmss)?|hora",
        "clock",
    ),
    "hour": (rf"{_OF_EVENT}(?:hour|hr)", "(?!)"),
    "minute": (rf"{_OF_EVENT}minutes?", "min"),
    "group": (
        rf"(?:{_EVENTS}|event){_LABEL}?|(?:occurrence|encounter)occurrenceid",
        r"occurrenceid|(?:pod|unit|socialunit)",
    ),
    "stratum": (
        "(?:encounter|individual|markedindividual)?(?:sex|gender)|stratum|strata|sexo",
        "class",
    ),
    "area": ("area|studyarea|region|site|zone", "(?:encounter)?(?:location|locality)(?:id)?"),
    "latitude": (rf"{_OF_EVENT}(?:decimal|dec|gps)?(?:lat|latitude|latitud){_DEGREES}n?", "(?!)"),
    "longitude": (
        rf"{_OF_EVENT}(?:decimal|dec|gps)?(?:lon|long|lng|longitude|longitud){_DEGREES}[ew]?",
        "(?!)",
    ),
    "x": ("(?:utm)?(?:x|easting)(?:coord|coordinate|km|m)?", "(?!)"),
    "y": ("(?:utm)?(?:y|northing)(?:coord|coordinate|km|m)?", "(?!)"),
    "history": ("ch|(?:capture|encounter|sighting)?histor(?:y|ies)|caphist|eh", "(?!)"),
    "frequency": (
        "freq|frequency|frequencies",
        rf"counts?|n|nb|no|num|number|total|size|effectifs?|(?:n|no|nb|num|number)(?:of)?"
        rf"(?:{_ANIMALS})s?|(?:{_ANIMALS})(?:s|count)|.*freq.*",
    ),
    "counts": ("n1|n2|m2|together|apart|dyad|outcome", "(?!)"),
}
_COMPILED = {role: tuple(map(re.compile, tiers)) for role, tiers in _PATTERNS.items()}
_ANY = re.compile("|".join(sure for sure, _ in _PATTERNS.values()))


def normal(name: str) -> str:
    """Reduce a name to lower-case letters and digits."""
    plain = unicodedata.normalize("NFKD", name).casefold()
    return "".join(character for character in plain if character.isalnum())


def _without_units(name: str) -> str:
    return normal(re.sub(r"\(.*?\)|\[.*?\]|^dwc:", "", name))


def standing(name: str, role: str) -> int:
    """Return 2 if a name surely means a role, 1 if it may, and otherwise 0."""
    sure, possible = _COMPILED[role]
    plain = _without_units(name)
    return 2 if sure.fullmatch(plain) else 1 if possible.fullmatch(plain) else 0


def is_known(name: str) -> bool:
    """Whether a cell reads as the name of a column."""
    return bool(_ANY.fullmatch(_without_units(name)))
