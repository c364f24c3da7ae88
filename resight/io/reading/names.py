"""The names by which columns are recognised."""

import functools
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
# Dates of something other than the sighting.
_OTHER_DATE = (
    "birth|born|dob|death|died|modif|enter|entry|updat|identified|match|first|last|added|creat"
    "|upload|process|export|download|catalog|review|submi|regist|^end|end$|(?:vali|candi|^se)dat"
)
_NO_ANIMAL = (
    f"{_EVENTS}|event|occurrence|survey|trip|photo|image|media|record|row|object|file|site|area"
    "|location|station|camera|trap|detector|boat|vessel|user|taxon|species|dataset|project|session"
    "|sample|mother|father|parent|dam|sire|calf|pod|gbif|submitter|year|month|day|time|sex|age"
)
_CLASSES = (
    "(?:male|female|adult|subadult|juvenile|juv|immature|yearling|chick|pup|cub|control|treatment"
    "|breeder|nonbreeder|resident|transient)s?|calf|calves|young|treated"
)
_CONDITIONS = (
    "rain|wind|weather|fog|boats?|feeding|foraging|resting|social|travel(?:l?ing)?|effort|photos?"
    "|tagged|marked|banded|ringed|scarred|injured|biops(?:y|ied)|dead|alive|mature|breeding"
)
_PART = "(?:collected|seen|observed|sighted|captured|caught|of(?:capture|sighting|observation))"
_DEGREES = "(?:dd|deg|degrees|dec|decimal|decimaldegrees|wgs84|start|begin)?"

# For each role: the names that surely mean it, and those that do only failing the first.
_PATTERNS = {
    "individual": (
        rf"(?:markedindividual|encounter)?(?:{_ANIMALS}){_LABEL}?|id(?:no|num|number|code)?|identity"
        rf"|id(?:{_ANIMALS})|(?:catalog|catalogue|cat)id|cataloguen(?:o|umber)|photoid|ids"
        rf"|(?:{_ANIMALS})ids|ids(?:encountered|seen|present|identified)|idlist|individuallocalidentifier",
        rf"(?:{_ANIMALS})?name|(?:markedindividual)?name0value|(?:tag|band|ring|catalog){_LABEL}?|members"
        rf"|(?:{_ANIMALS})s(?:seen|present|identified)?|identifications",
    ),
    "date": (
        rf"{_OF_EVENT}(?:date|datetime|dateandtime|timestamp)(?:utc|local|seen|observed)?"
        r"|date(?:dd|mm|yy)[dmy]*|dateof(?:sighting|encounter)|fecha|datum|eventstart",
        rf"(?!.*(?:{_OTHER_DATE})).*date.*|day|when|daymonthyear|yearmonthday|monthdayyear"
        "|ymd|dmy|mdy|yyyymmdd|ddmmyyyy",
    ),
    "year": (
        rf"{_OF_EVENT}(?:year|yr|yyyy)",
        rf"(?:year|yr){_PART}|collectionyear|yy|ano|annee|jahr",
    ),
    "month": (rf"{_OF_EVENT}(?:month|mon|mo)", rf"month{_PART}|collectionmonth|mm|mes|mois|monat"),
    "day": (rf"{_OF_EVENT}(?:day|dayofmonth)", rf"day{_PART}|collectionday|dd|dia|jour"),
    "day of year": ("julian|julianday|jday|dayofyear|doy|yday|startdayofyear", "(?!)"),
    "session": (rf"(?:session|season|primary(?:period|session|occasion)?){_LABEL}?", "(?!)"),
    "occasion": (
        rf"(?:occasion|occ|secondary(?:period|session|occasion)?){_LABEL}?|sample|samplingperiod",
        "t|period|step|week",
    ),
    "state": ("state", "(?!)"),
    "lost": (
        "lost|lossoncapture|lostoncapture",
        ".*(?:alive|living|dead|died|death|vitality|mortality|fate|status|condition).*|removed|state",
    ),
    "detected": (
        "(?:is|was)?(?:detected|present|seen|sighted|observed|found)(?:yn|01)?|detection"
        "|occurrencestatus|presence(?:absence)?|presentabsent|detectionstatus",
        "status|result|outcome|captured?|caught|encountered|det|detections|obs|pa|n|freq"
        "|(?:individual)?count"
        "|(?:n|no|num|number|times)(?:of)?(?:photos|detections|sightings|captures|seen|detected)",
    ),
    "species": (
        "(?:encounter)?(?:species|specificepithet)(?:name|code|id)?|scientificname|taxon(?:name)?"
        "|spp?|especie|espece",
        "commonname|vernacularname|(?:encounter)?genus",
    ),
    "platform": (
        rf"(?:boat|vessel|platform|team|survey|trip|cruise|transect|station|camera)(?:name|{_LABEL})?",
        "(?!)",
    ),
    "time": (
        rf"{_OF_EVENT}(?:time|timeofday|clocktime)(?:utc|local|start|hhmm|hhmmss)?|hora",
        "clock",
    ),
    "hour": (rf"{_OF_EVENT}(?:hour|hr)", "(?!)"),
    "minute": (rf"{_OF_EVENT}minutes?", "min"),
    "group": (
        rf"(?:{_EVENTS}|event){_LABEL}?|(?:occurrence|encounter|sighting)(?:occurrence|sighting)id",
        r"occurrenceid|(?:pod|unit|socialunit)",
    ),
    "stratum": (
        "(?:encounter|individual|markedindividual)?(?:sex|gender)|stratum|strata|sexo",
        "class",
    ),
    "area": (
        "area|studyarea|region|site|zone",
        "(?:encounter|sighting)?(?:location|locality)(?:id)?",
    ),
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
        rf"counts?|n|nb|no|num|number|total|size|effectifs?|anzahl|nombre|cantidad|(?:n|no|nb|num|number)(?:of)?"
        rf"(?:{_ANIMALS})s?|(?:{_ANIMALS})(?:s|count)|.*freq.*",
    ),
    "counts": ("n1|n2|m2|together|apart|dyad|outcome", "(?!)"),
}
_COMPILED = {role: tuple(map(re.compile, tiers)) for role, tiers in _PATTERNS.items()}
# These names are as likely to be values in a row of data as to head a column.
_NO_EVIDENCE = ("detected", "lost", "platform")
_ANY = re.compile(
    "|".join(sure for role, (sure, _) in _PATTERNS.items() if role not in _NO_EVIDENCE)
)


def normal(name: str) -> str:
    """Reduce a name to lower-case letters and digits."""
    plain = unicodedata.normalize("NFKD", name).casefold()
    return "".join(character for character in plain if character.isalnum())


@functools.lru_cache(maxsize=4096)
def _without_units(name: str) -> str:
    return normal(re.sub(r"\(.*?\)|\[.*?\]|^dwc:|^http.*/", "", name))


def standing(name: str, role: str) -> int:
    """Return 2 if a name surely means a role, 1 if it may, and otherwise 0."""
    sure, possible = _COMPILED[role]
    plain = _without_units(name)
    return 2 if sure.fullmatch(plain) else 1 if possible.fullmatch(plain) else 0


def is_known(name: str) -> bool:
    """Whether a cell reads as the name of a column."""
    return bool(_ANY.fullmatch(_without_units(name)) or re.match(r"(?:H|S|RC|\$?COV):", name))


def is_other_date(name: str) -> bool:
    """Whether a name says that its dates are not those of the sightings."""
    return bool(re.search(_OTHER_DATE, _without_units(name)))


def id_standing(name: str) -> int:
    """Rank a name as that of the animals' IDs: 2 or 1 if likely, 0 if silent, -1 if against."""
    # The corner of a matrix may name both its rows and its columns, as in ID/Day.
    name = re.split(r"[\\/]", name)[0]
    plain = _without_units(name)
    if standing(name, "individual"):
        return 2
    if re.match(rf"(?:id)?(?:{_NO_ANIMAL})", plain):
        return -1
    return 2 if plain.endswith("id") else int(bool(re.search("^id|name|code|tag|ring", plain)))


def is_class(text: str) -> bool:
    """Whether a name or a cell is a class of sex, age or treatment."""
    return bool(re.fullmatch(f"(?:{_CLASSES})+|[mf]", normal(text)))


def describes(name: str) -> bool:
    """Whether a column of 0 and 1 with this name tells of the animal or of the conditions."""
    return bool(re.fullmatch(f"(?:is|has)?(?:{_CLASSES}|{_CONDITIONS})", normal(name)))
