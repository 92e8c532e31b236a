"""Columns that may say that a row's work is not to be done. Patterns are for `words_in`'s words."""

import re

from cpsched.io.cells import text_of
from cpsched.io.unused.column import Unused
from cpsched.problems import names
from cpsched.problems.names import listed, squeezed, words_in

STOPPED = re.compile(
    r"\b(cancel\w*|canx|cxl|annul\w*|storn\w*|abgesagt|abgesetzt|(on ?)?hold|held|suspend\w*|"
    r"discontinu\w*|void\w*|deleted|withdrawn|rejected|stop\w*|defer\w*|postpon\w*|reporte+s?|"
    r"verschoben|pausiert|gesperrt|zuruckgestellt|en attente|omit\w*|dna|no show|quarantin\w*|"
    r"d c( d)?|dc d|decale+s?|entfallt|bought in|outsourced|ready made|sous traite+|"
    r"out stock|unavailable|rupture|indisponible|nicht lieferbar|"
    r"(do not|don t|ne pas|nicht) (make|prep\w*|dispense|give|run|fabriquer|faire|herstellen|"
    r"zubereiten)|not (today|coming|required|needed|confirmed|approved|verified))\b"
)
_FINISHED = re.compile(
    r"completed?|done|made|prepared|dispensed|given|administered|delivered|finished|closed|"
    r"(prepare|administre|termine|fait)e?|erledigt|hergestellt|verabreicht|fertig"
)
_GOING = re.compile(
    r"confirmed|approved|verified|validated|authori[sz]ed|screened|checked|active|open|new|ok|go|"
    r"goahead|ready|released|scheduled|planned|ordered|signed|queued|todo|tomake|yes|y|true|x|1|"
    r"(valide|confirme|planifie)e?|afaire|apreparer|okchimio|oui|o|freigegeben|bestatigt|aktiv|"
    r"offen|geplant|ja|j|instock|available"
)
_DONE_BY = re.compile(
    r"(made|prepared|dispensed|given)(by|at)|(prepare|fabrique)par|hergestelltvon"
)
_ANSWER = re.compile("y|yes|n|no|o|oui|non|j|ja|nein|true|false")
_REMARKS = re.compile(
    r"|\w*(notes?|comments?|commentaires?|remarks?|remarques?|bemerkung(en)?|kommentar|hinweise?|"
    r"instructions?|observations?|action|info)"
)


def _marks_rows(column: Unused) -> bool:
    """As "Cancelled" and "Hold reason" do, but not an oven's "Hold time"."""
    stopping = STOPPED.search(" ".join(column.words)) or "dc" in column.words
    if stopping and column.name != "holdtime":
        return column.has_blanks or len(column.values) < 3
    done = _DONE_BY.fullmatch(column.name) and column.has_blanks
    return bool(done or _FINISHED.fullmatch(column.name))


def status(column: Unused) -> bool:
    table, marks, titled = column.table, _marks_rows(column), names.STATUS.fullmatch(column.name)
    if column.position in table.kept_by:
        return True
    if not (marks or titled or column.look == "text"):
        return False
    words = {value: " ".join(words_in(value)) for value in column.values}
    stopped = [value for value in words if STOPPED.search(words[value])]
    barred = [v for v in stopped if len(STOPPED.sub("", words[v]).split()) < 2]  # or it is a remark
    barred += [value for value in words if _FINISHED.fullmatch(words[value])]
    if marks:
        barred = column.affirmed
    elif titled and (len(words) > 1 or column.has_blanks or stopped or not column.affirmed):
        unknown = [value for value in words if not _GOING.fullmatch(squeezed(value))]
        barred = unknown + [""] * (column.has_blanks and not barred)
    if barred:
        drop = " ".join(column.choosing("drop", value) for value in barred[:6])
        table.refuse(
            f"{_saying(column, barred)}. Leave those out with {drop}, or use every row with "
            f"{column.ignoring}"
        )
    elif stopped and not marks:
        table.warn(f"{_saying(column, stopped)}; they count all the same")
    elif titled and column.position not in table.dropped_by:
        keep = column.choosing("keep", column.values[0])
        table.warn(f"{column.shown} is not used, and every row counts; to go by it, add {keep}")
    return bool(marks or titled or barred)


def _saying(column: Unused, values: list[str]) -> str:
    cells, wanted = column.columns.cells(column.position), set(values)
    rows = [row for row, cell in zip(column.columns.rows, cells) if text_of(cell) in wanted]
    return f"column {column.label} says {listed(values, 6)} in {column.table.named(rows)}"


def flag(column: Unused) -> bool:
    """Yes in some rows and no in others, whatever the question."""
    answers = all(_ANSWER.fullmatch(value.lower()) for value in column.values)
    if found := answers and 0 < len(column.affirmed) < len(column.values):
        column.table.warn(
            f"{column.shown} is not used, and every row counts; to go by it, add "
            f"{column.choosing('keep', column.affirmed[0])}"
        )
    return found


def remarks(column: Unused) -> bool:
    """What people write beside a row cannot be understood, so it is put before a person."""
    if column.look != "text" or not _REMARKS.fullmatch(column.name):
        return False
    unsaid = (v for v in column.values if len(v) > 2 and not STOPPED.search(" ".join(words_in(v))))
    if found := list(unsaid):
        column.table.warn(
            f"nothing is done about the remarks in column {column.label}: {listed(found, 8)}"
        )
    return True
