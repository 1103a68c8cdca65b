"""The subjects' columns that no layout explains: what they may hold, and how much to ask about them."""

from dataclasses import replace

from mixedmi.data.guess import once, pairs, wide
from mixedmi.data.guess.candidate import Candidate
from mixedmi.data.guess.cohort import Cohort
from mixedmi.data.guess.event_times import event_offer, event_times
from mixedmi.data.guess.offers import FAIR, FIRM, LIKELY, SLIGHT, Offer, choose, columns_of, unticked
from mixedmi.messages import Note


def with_other_columns(cohort: Cohort, found: list[Candidate], repeats: list[Offer]) -> list[Candidate]:
    """The outcomes that were `found`, any that the user is asked about, and those that are only offered."""
    taken = columns_of([*found, *(one for offer in repeats for one in offer.likeliest)])
    timed = any(one.clock and one.clock.closed for one in found)
    dated = event_times(cohort, taken)
    deaths = [one for one in dated if one.settings.get("terminal") and one.priority]
    events = repeats
    if timed or repeats or deaths == dated:
        found = found + deaths
    else:
        events = [event_offer(dated)]
    plain, paired = _pairs(cohort, taken | columns_of(dated))
    found = found + plain
    taken |= columns_of(found)
    measures, worded = _measures(cohort, columns_of(found), timed)
    if further := any(one.priority for one in found):
        # Where names mean something, more is asked of a column that has none.
        needed = FIRM if timed or plain else FAIR if cohort.arms.named else SLIGHT
        asked = [offer for offer in paired if offer.score >= needed]
        if not any(one.settings.get("terminal") for one in found):
            asked = list(map(pairs.or_as_death, asked))
        asked += events
        if not any(one.schedule for one in found):
            asked += [offer for offer in measures if _could_be_visits(cohort, offer)]
        chosen = choose(cohort, asked, further)
        singles: list[Offer] = []
    else:
        chosen, singles = _main(cohort, taken, events + paired + measures + worded)
    if not (found := found + chosen):
        return []
    # What is merely offered must raise no question about the subjects, and must fit the visits.
    if any(one.clock and not one.clock.closed for one in found) or cohort.span.is_settled:
        sources = [one.settings.get("time") for one in found]
        measured = columns_of(one for one in found if one.schedule)
        others = (one for one in dated if one.settings["time"] not in sources)
        found += [replace(one, priority=0) for one in others if not measured & columns_of([one])]
    if chosen and all(one.schedule and len(one.schedule.times) == 1 for one in chosen):
        spare = [replace(offer, ways=dict([*offer.ways.items()][:1])) for offer in singles if offer.score > 0]
    else:
        spare = [offer for offer in paired if offer.score >= FAIR] + measures
    return found + list(unticked(cohort, spare, columns_of(found)))


def _main(cohort: Cohort, taken: set[str], offers: list[Offer]) -> tuple[list[Candidate], list[Offer]]:
    """The main outcome of a trial that shows none, and an offer for each column on its own."""
    columns = once.unexplained(cohort, taken)
    offers = [*offers, *pairs.times_alone(cohort, columns)]
    singles = list(once.single_measures(cohort, columns))
    named = [offer for offer in singles if offer.score >= LIKELY]
    alone = len(cohort.tables) == 1 and not cohort.rows.repeated and all(offer.score > 0 for offer in singles)
    if alone and not offers and len(columns) == sum(len(offer.ways) for offer in singles) == 1:
        note = Note("info", "No other column could be an outcome.")
        return [replace(one, notes=(note, *one.notes)) for one in singles[0].likeliest], []
    if len(named) == 1 and len(named[0].ways) == 1 and not any(_rivals(offer, named[0]) for offer in offers):
        return named[0].likeliest, singles
    return choose(cohort, offers + singles, further=False), singles


def _rivals(offer: Offer, named: Offer) -> bool:
    """A column that is called an outcome or a death may as well be the status of a time."""
    return offer.score >= (SLIGHT if columns_of(offer.likeliest) & columns_of(named.likeliest) else FIRM)


def _could_be_visits(cohort: Cohort, offer: Offer) -> bool:
    """Where follow-up can end early, a later visit lacks some subjects."""
    outcome = offer.likeliest[0].settings
    rows = next(rows for rows in cohort.tables if rows.name == outcome["table"])
    return not all(rows[name].present.all() for name in columns_of(offer.likeliest))


def _pairs(cohort: Cohort, taken: set[str]) -> tuple[list[Candidate], list[Offer]]:
    plain: list[Candidate] = []
    offers: list[Offer] = []
    for rows in dict.fromkeys([cohort.rows, *cohort.single_row_tables]):
        if not (rows.column("USUBJID") and rows.column("TRT01P")):  # ADSL holds no time with a status
            found, offered = pairs.likely_pairs(rows, cohort, taken)
            plain, offers = plain + found, offers + offered
    return plain, offers


def _measures(cohort: Cohort, taken: set[str], timed: bool) -> tuple[list[Offer], list[Offer]]:
    """Columns that may be one measure's visits: by numbers or neighbourhood, and by a shared word alone."""
    fewest = 3 if timed or (cohort.arms.named and cohort.span.follow_up) else 2
    offers, worded = [], []
    for rows in cohort.single_row_tables:
        numbered = wide.numbered_measures(rows, cohort, taken)
        left = taken | columns_of(one for offer in numbered for one in offer.likeliest)
        left |= {column.name for column in rows if pairs.named_as_duration(column, cohort)}
        offers += [*numbered, *wide.neighbouring_measures(rows, cohort, left, fewest)]
        worded += wide.worded_measures(rows, cohort, left)
    return offers, worded
