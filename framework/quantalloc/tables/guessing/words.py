"""The words that the guessing rules know. Each pattern is matched against the `words_of` a heading or cell."""

import re
import unicodedata
from functools import lru_cache

_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_WORD = re.compile(r"\d+(?:st|nd|rd|th|er|re|eme|e)\b|\d+|[^\W\d_]+|#")
_ACCENT = re.compile("[\u0300-\u036f]")
LONGEST_HEADING = 400


@lru_cache(maxsize=4096)
def words_of(text: str) -> str:
    """Lower-case words without accents or punctuation, with one space between them.

    >>> words_of("Prénom"), words_of("StudentID"), words_of("1st_Choice?"), words_of("pref2")
    ('prenom', 'student id', '1st choice', 'pref 2')
    """
    spaced = _CAMEL_HUMP.sub(" ", text[:LONGEST_HEADING].replace("_", " ").replace("°", "o"))
    return " ".join(_WORD.findall(_ACCENT.sub("", unicodedata.normalize("NFKD", spaced)).casefold()))


def _whole(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"^(?:{pattern})$")


def _anywhere(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?:^| )(?:{pattern})(?: |$)")


def says(pattern: re.Pattern[str], text: str) -> bool:
    return pattern.search(words_of(text)) is not None


_PERSON = (
    "student|pupil|child|kid|learner|camper|participant|applicant|candidate|respondent|recipient|attendee|person|member"
    "|teacher|tutor|ta|instructor|lecturer|faculty|staff|employee|volunteer|reviewer|user|player|eleve|etudiant|schuler"
    "|alumno|estudiante"
)
_ASKING = r"(?:(?:what is|what s|please|enter|type|write|select|give|state) )*(?:your |the )?"
_OWNER = rf"{_ASKING}(?:(?:{_PERSON})s? (?:s )?)?"

# The kinds of column that describe a row and hold no scores. The first kind that fits a heading is taken.
COLUMN_KINDS = {
    "form": _whole(
        r"time ?stamp|zeitstempel|horodateur|marca temporal|carimbo de data hora|tijdstempel|informazioni cronologiche"
        r"|(?:start|end|completion|submission|submit|last modified|recorded|created?) (?:time|date)(?: utc)?"
        r"|(?:date |time )?submitted(?: at| on)?|created at|response (?:type|set)|ip address|duration in seconds"
        r"|(?:collector|network) id|external (?:data )?reference|location (?:latitude|longitude)"
        r"|distribution channel|user language"
    ),
    "full name": _whole(
        rf"{_OWNER}(?:(?:full |display )?names?(?: \d)?|first (?:name )?(?:and )?(?:last name|surname)"
        rf"|{_PERSON})|{_OWNER}(?:full )?name (?:and surname|surname|first last|last first|first and last)"
        rf"|name of (?:the )?(?:{_PERSON})"
        r"|(?:last name|surname) (?:and )?first name|nom(?: (?:et )?prenom| complet)?"
        r"|nombre(?: completo)?|naam|nome|who"
    ),
    "first name": _whole(rf"{_OWNER}(?:(?:first|given|fore|f) ?names?|(?:name )?first|vorname|prenom|voornaam)"),
    "surname": _whole(
        rf"{_OWNER}(?:(?:last|family|sur|l) ?name|(?:name )?last|nachname|familienname|apellidos?"
        r"|achternaam|cognome|nom de famille)"
    ),
    "email": _anywhere(r"e ?mail(?:adresse)?|user ?name|courriel|correo|login"),
    "id": _whole(
        rf"(?:\w+ ){{0,2}}(?:id|uid|identifier)(?: number| no)?|(?:{_PERSON}|roll|reg|registration|admission|serial|sr"
        r"|sl|s|matric|matriculation|index|seat|row) (?:number|num|no|nr|#|code)|#|no|nr|number|index|upn|sid|netid"
        r"|matrikel(?:nummer|nr)?|matricule|unnamed 0"
    ),
    "comment": _anywhere(
        r"comments?|notes?|remarks?|feedback|reasons?|why|explain|justif\w+|motivation|anything|questions|suggestions"
        r"|additional (?:info\w*|details)|bemerkung(?:en)?|kommentare?|commentaires?"
        r"|remarques?|comentarios?|observa\w+|opmerking(?:en)?"
    ),
    "fact": _whole(
        rf"{_OWNER}(?:current |previous |home )?(?:age|gender|sex|m f|pronouns|dob|date of birth"
        r"|birth ?(?:date|day|year)"
        r"|date|grade(?: level)?|year(?: group| level| of study| of birth)?|class|form|homeroom|section|group|cohort"
        r"|semester|level|school|major"
        r"|c?gpa|(?:class )?rank|age (?:in )?years|attendance|(?:zip|post) ?code"
        r"|sen|eal|ell|esl|iep|alter|geschlecht|klasse|classe|sexe|edad|sexo)"
        r"|how old are you|(?:what|which) (?:grade|year|class|form) are you(?: \w+){0,2}"
    ),
    "phone": _anywhere(r"phone|telephone|mobile|tel|contact"),
    "summary": _whole(
        r"(?:class |grand |overall |row |column )?(?:totals?|sum|average|avg|mean|median|count|st ?dev|overall|summe"
        r"|durchschnitt|mittelwert|moyenne|promedio)(?: score| rating| points| votes| mark| grade)?"
    ),
}
# Columns that a form adds, whose headings could be items' names anywhere else.
FORM_EXTRAS = _whole(
    r"status|progress|finished|score|total (?:score|points)|quiz feedback|(?:points|feedback) (?!of ).+"
    r"|custom data(?: \d+)?|.+ (?:feedback|display order)|q [a-z].+"
)
# Such headings describe a row where the other headings are not of their kind.
MEASURE = _whole(
    r"(?:\w+ ){1,2}(?:score|level|grade|average|percentile)|reading age|absences|credits|(?:years of )?experience"
    r"|tenure|seniority|(?:weekly |preferred )?hours(?: available| free| per week)?"
)
# Among those, the ones that are no item even if their numbers look like scores.
SURE_MEASURE = _anywhere(
    r"maths?|reading|writing|spelling|english|science|test|exam|quiz|entry|ability|skill|support|behaviou?r|priority"
    r"|attainment|academic|average|percentile|absences|credits|experience|tenure|seniority|hours"
)
# Such headings describe a row where their numbers are unlike the scores.
LABEL = _whole(
    r"(?:\w+ )?(?:bus|route|room|locker|desk|seat|table|floor|cabin|bunk|dorm|badge|bib|code|pin|ref|reference|ext"
    r"|extension|zip|height|weight)(?: (?:number|num|no|nr|#|cm|kg))?|\w+ (?:number|num|no|nr|#)"
)
KEY = _whole(r"key|legend|scale|(?:rating|score|scoring) (?:key|scale)")
EXAMPLE = re.compile(r"\(?(?:e\.g\.|example(?:[:)]| student$| name$| row$))", re.IGNORECASE)
STAFF = _anywhere(r"teacher|tutor|supervisor|mentor|instructor|lecturer")
SEVERAL_PEOPLE = _whole(r"(?:\w+ )?members")
SUMMARY_ROW = re.compile(COLUMN_KINDS["summary"].pattern + r"|^(?:number|no\.?|#) of \w+$")
ROW_NUMBER = _whole(r"#|no|nr|number|index|unnamed 0|(?:serial|sr|sl|s|row) (?:number|num|no|nr|#)")
PERSON_ID = re.compile(
    rf"^(?:(?:{_PERSON}|school|university|uni|college|campus|response) )?(?:id|uid|identifier)"
    r"|(?<! id)(?<! identifier)$"
)
"""Among the headings of ids, those that can mean nothing else."""
RESPONSE_ID = _whole(r"id|(?:response|respondent|submission|entry) id")
SUB_HEADING = _whole(r"response|open ended response|")
PREFACE_SHEET = _anywhere(
    r"instructions?|read ?me|read this|how to|start here|help|about|cover|intro(?:duction)?|guide|guidance|legend|key"
    r"|info|information|contents|anleitung|hinweise|consignes|instrucciones"
)
PERSON_TITLE = re.compile(r"^(?:mr|mrs|ms|miss|mx|dr|prof|herr|frau|mme|m) ")

ORDINALS = (
    *("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"),
    *("eleventh", "twelfth"),
)
OTHER_ORDINALS = {
    "top": 1,
    "one": 1,
    "two": 2,
    "three": 3,
    "four": 4,
    "five": 5,
    "premier": 1,
    "deuxieme": 2,
    "troisieme": 3,
    "primera": 1,
    "segunda": 2,
    "tercera": 3,
    "erste": 1,
    "zweite": 2,
    "dritte": 3,
    "erstwahl": 1,
    "zweitwahl": 2,
    "drittwahl": 3,
    "erstwunsch": 1,
    "zweitwunsch": 2,
    "drittwunsch": 3,
}
_CHOICE = (
    r"choices?|pref|prefs|preferences?|preferred|picks?|wish(?:es)?|rank|ranking|priority|prio|favou?rite"
    r"|\w*wahl|\w*wunsch|choix|v(?:oe|œ)ux?|opcion|preferencia|keuze|scelta"
)
CHOICE = _anywhere(_CHOICE)
BACKUP = _whole(r"(?:back ?up|alternate|alternative|reserve|fallback|last)(?: \w+)?(?: \d)?")
CHOICE_LIST = _anywhere(rf"{_CHOICE}|ranked|order|prioriti[sz]ed|choose|select")
RANK_CELL = _whole(rf"(?:my )?(?:(?:{_CHOICE}) )?(?:# )?\w+(?: (?:{_CHOICE}|place))?")
LIST_HEADING = _whole(r"(?:\w+ )?(?:choices|preferences|prefs|wishes|picks)")
UNORDERED = _anywhere(r"tick|check(?:box(?:es)?)?|all that apply|availab\w+|any order|no particular order")
NO_CHOICE = _whole(
    r"|n a|na|nan|null|none|no (?:preference|choice|answer|response|reply|form)|not (?:applicable|sure|returned)|any"
    r"|(?:un|not )(?:assigned|allocated|placed)"
    r"|absent|tbd|tbc|undecided|(?:i )?(?:don t|dont|do not) (?:mind|care|know)|keine?|aucun"
)
CHOICE_DETAIL = _anywhere(r"teacher|tutor|supervisor|mentor|instructor|lecturer|title|code|room")

RANK = _anywhere(r"ranks?|ranked|rankings?|rang|rangfolge|classement|order of preference|preference order")
RANK_REQUEST = _anywhere(r"rank (?:the|these|each|all|your|them|in|from|1)|order of preference|preference order")
LIST_RANK = _whole(r"(?:(?:preference|pref|choice) )?(?:rank|ranking|order|choice)(?: (?:number|no|order))?")
NOT_RANK = _anywhere(r"scores?|points|ratings?|rate")
_IS = r"(?:(?:is|being|for|means|as|the|your|you) )*"
_BEST = r"(?:best|most|top|favou?rite|first choice|1st choice|highest (?:preference|priority))"
ONE_IS_BEST = _anywhere(rf"1 {_IS}{_BEST}|lower is better")
ONE_IS_WORST = _anywhere(
    rf"1 {_IS}(?:worst|least|lowest)|(?<!top )(?:[2-9]|\d\d+) {_IS}(?:{_BEST}|highest)|higher is better"
)

# Cells that are an answer, and so no name or description, although they have no default score.
MISSING = _whole(r"|n a|na|nan|null|none|absent|tbd|tbc")
SCORE_LIKE = re.compile(
    r"^(?:(?:very|not|strongly|somewhat|slightly|most|least|highly|really|extremely) )*"
    r"(?:good|bad|ok|okay|fine|great|poor|fair|excellent|best|worst|medium|prefer\w*|available|unavailable|busy"
    r"|interested|like|dislike|love|hate|agree|disagree|never|always|sometimes|if need\w*(?: be)?|x|y|n|true|false"
    r"|ja|nein|oui|non)(?: but .*| it)?$"
)
NOT_ASSIGNED = _anywhere(r"previous|prior|old|last year|former|wanted|requested")
YES_OR_NO = _whole(r"yes|no|y|n|true|false")

REMARK = re.compile(
    r"^(?:notes?|n b|nb|key|legend|scale|source|footnote|updated|last updated|printed|generated|exported|prepared"
    r"|page \d+|please|end of)\b"
)
PROSE = _anywhere(r"from|to|are|is|the|by|of|for|with|and|in|on|was|were|means|not|be|has|have")
SECTION = _anywhere(
    r"class|group|year|grade|section|form|room|team|boys|girls|period|block|cohort|stream|house|division|level|semester"
    r"|term|track|morning|afternoon|evening|juniors|seniors|students|pupils|teachers|reviewers|courses|electives"
)
THINGS = _whole(
    r"(?:event|class|classe|topic|option|group|team|room|slot|section|session|module|subject|seminar|lab|title|code)s?"
    r"(?: name| title| id| code)?"
)

_COUNTED = (
    r"(?:(?:number|num|no|nr|#) (?:of )?)?(?:students?|pupils|people|persons|participants|members|kids|children|campers"
    r"|attendees|enrol+ment|(?:class |group |team )?size|capacity|cap|seats|places|spots|slots|spaces|teilnehmer)"
)
_WORK = (
    r"(?:(?:number|num|no|nr|#) (?:of )?)?(?:load|workload|copies|count|number|items|agents|papers|reviews|reviewers"
    r"|projects|courses|classes|sections|shifts|tasks|assignments|submissions|tas)"
)
# The headings of limits on a load or on copies. A capacity is from 0 to so many.
LIMITS = {
    "capacity": _whole(
        r"(?:\w+ )?(?:capacity|capacities|quota)|(?:(?:number|num|no|#) (?:of )?|available |total )?"
        r"(?:seats|places|spots|slots|spaces|vacancies|openings|positions)(?: available)?|(?:\w+ )?(?:cap|limit)"
        rf"|max(?:imum)? {_COUNTED}(?: allowed| per \w+)?|{_COUNTED} max(?:imum)?"
        r"|kapazitat|platze|capacite|capacidad|plazas"
    ),
    "max": _whole(rf"max(?:imum)?(?: {_WORK})?|{_WORK} max(?:imum)?|upper(?: bound| quota)?|at most"),
    "min": _whole(
        rf"min(?:imum)?(?: {_COUNTED}| {_WORK})?|(?:{_COUNTED}|{_WORK}) min(?:imum)?|lower(?: bound| quota)?|at least"
    ),
}
# Among a matrix's columns, only these are taken for limits. "Speed limit" or "Places" may be an item.
PLAIN_LIMIT = _anywhere(r"max|maximum|min|minimum|^(?:capacity|quota|seats|slots)$")
# A limit or a count whose other word is not among these may be a title, such as "Heat capacity" or "Most wanted".
OF_A_COUNT = _anywhere(
    rf"{_COUNTED.replace('|capacity|cap', '')}|{_WORK}|{_PERSON}|room|class|group|team|club|course|project|workshop"
    r"|total|max|maximum|min|minimum|hours|helpers|volunteers|tutors|vacancies|openings|positions"
)
UNLIMITED = re.compile(
    r"unlimited|unrestricted|uncapped|no (?:limit|cap|max|maximum)\.?|any(?: number)?|inf|infinite|infinity|∞"
    r"|unbegrenzt|illimité|ilimitado|onbeperkt",
    re.IGNORECASE,
)
UP_TO = re.compile(rf"(?:up to |at most |max(?:imum|\.)? ?|<= ?|≤ ?)?(\d+)(?: {_COUNTED}| max)?", re.IGNORECASE)
NOT_A_COUNT = _anywhere(r"age|time|word|page|weight|credit|budget|cost|price|grade|hours?")
# A number of partners, of which the heading does not say whether it is exact or a maximum.
SOME_COUNT = _whole(
    rf"(?:class |group |team )?size|(?=number|num|no|nr|#)(?:{_COUNTED}|{_WORK}) ?(?:needed|required)?"
    r"|(?:\w+ )?(?:needed|required|wanted)|(?:needed|required) \w+|(?:\w+ )?(?:max|min)(?:imum)? hours"
)
# In a side file, further headings of numbers that may well be a limit.
MAYBE_LIMIT = _anywhere(
    r"maximum|minimum|capacity|quota|limit|how many|^(?:students|pupils|people|participants|reviews|reviewers)$"
)
# Columns that state a rule, by the option that would keep it.
RULES = {
    "apart": _anywhere(r"apart|not with|separate from|separated from"),
    "together": _anywhere(r"together|must be with|keep with|same class as"),
    "friends": _whole(r"friends?(?: \d+| requests?)?"),
    "conflicts": _whole(
        r"conflicts?(?: \d+| with| of interest)?|coi|avoid|forbidden|excluded?|exclusions"
        r"|(?:cannot|illegal|banned|not allowed)(?: \w+)?"
    ),
    "forced": _whole(r"forced|pre ?(?:assigned|allocated)(?: \w+)?|must (?:have|get|take|teach)"),
}
