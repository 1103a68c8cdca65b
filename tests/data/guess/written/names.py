"""Column names for each role: ordinary ones, odd ones, ones that mean nothing, or a mixture."""

STYLES = ("ordinary", "odd", "meaningless", "mixed")
_NAMES = {  # ordinary | odd
    "id": "id subject patient_id USUBJID | Nr Proband pnr ptnum dossier",
    "arm": "arm treatment trt group | TxDrug Gruppe bras alloc rando",
    "age": "age AGE | Alter edad ageyrs",
    "sex": "sex gender | Geschlecht sexe male",
    "crp": "crp bilirubin | labor marker",
    "diabetes": "diabetes prior_mi | dm komorb",
    "visit": "visit VISIT timepoint | Besuch occ assessment",
    "week": "week weeks | Woche semaine obstime",
    "period": "period visit | Abschnitt blk",
    "day": "day study_day | Tag jour elapsed",
    "score": "score hamd pain fev | Wert mesure rslt",
    "base": "base baseline | Ausgang init",
    "test": "test parameter | Analyt what",
    "result": "result value | Wert res",
    "time": "time days futime | Zeit suivi tt lenfol",
    "status": "status event | Ereignis fail etat",
    "censored": "censored cnsr | zensiert alive",
    "death": "death died | Tod deces exitus",
    "start": "start tstart | von debut t_a",
    "stop": "stop tstop | bis fin t_b",
    "episode": "event infection | Schub nl",
    "endpoint": "endpoint etype | Art ep",
    "entry": "entry_date rand_date | Einschluss incl",
    "last": "last_contact end_date | Abschluss ddn",
    "relapse_date": "relapse_date progression_dt | Rezidiv rechute",
    "death_date": "death_date date_of_death | Todestag ddc",
    "follow_up": "follow_up_days last_day | Dauer expo",
    "turn": "enum episode_number | Folge rang",
    "gap": "gap time | Abstand delai",
    "onset": "etime infection_day | Schub crise",
    "source": "from | Herkunft orig",
    "target": "to | Ziel dest",
    "count": "seizures exacerbations n | Anfaelle crises",
}


def renamed(frames, style, random):
    """The frames with names in a style. In "score#_w4", what follows the mark is kept unless all is lost."""
    columns = list(dict.fromkeys(column for frame in frames for column in frame))
    if style == "meaningless":
        prefix = random.choice(["V", "col", "", "F"])
        names = {c: f"{prefix}{at + 1}" if prefix else chr(ord("A") + at) for at, c in enumerate(columns)}
    else:
        roles = dict.fromkeys(column.split("#")[0] for column in columns)
        odd = {role: style == "odd" or (style == "mixed" and random.random() < 0.35) for role in roles}
        spelt = {role: random.choice(_NAMES[role].split("|")[odd[role]].split()) for role in roles}
        names = {column: spelt[column.split("#")[0]] + column.partition("#")[2] for column in columns}
    if style == "mixed":  # and in any order, but for a family's own
        place = dict(zip(roles, random.permutation(len(roles)), strict=True))
        frames = [frame[sorted(frame, key=lambda c: place[c.split("#")[0]])] for frame in frames]
    return [frame.rename(columns=names).reset_index(drop=True) for frame in frames]
