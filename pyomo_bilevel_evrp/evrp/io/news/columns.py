"""What the columns of a table of answers, or of positions, may be called."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import partial

from ..table import units
from ..table.columns import Header, Layout, Meaning, TableRow, plain, ranked, titles_in

_AGREED = "accepted agreed answered granted"
#: The ids come in order of trust.
_OF_ANSWERS = ranked(
    {
        "id": "customerid orderid stopid customerno customernumber orderno ordernumber klantnummer "
        "kundennummer code customer order client klant kunde commande stop name customername "
        "naam nom",
        "rate": "offeredrate hourlyrate tarief tarif taux satz",
        "delay_hours": "delay offereddelay askeddelay vertraging retard verspatung",
        "payment": "vergoeding paiement zahlung",
        "acceptance": "",
        "answer": "answers reply response customeranswer customerreply customerresponse decision "
        "antwoord reactie reponse antwort ruckmeldung respuesta risposta",
        "accepted": "accept accepts agreed agrees yesno yn akkoord geaccepteerd "
        "aanvaard accepte accord akzeptiert angenommen zusage aceptado",
        "outcome": "result status confirmed ok",
        "agreed_delay": " ".join(f"{word}delay delay{word}" for word in _AGREED.split()),
    }
)
#: Each may come several times, as a planner adds a column beside the one that is there.
REPLIES = ("answer", "accepted", "agreed_delay", "outcome")
#: The rest of the offers table, and what a planner is expected to add.
UNREAD = (
    "earliest latest newlatest servicestarts vehicle expectedpayment name address "
    "note notes comment comments remark remarks"
)

_OF_POSITIONS = ranked(
    {
        "vehicle": "van truck vehiclenumber vehicleno vehiclenr vehicleid vannumber vanno vanid "
        "voertuig bestelwagen wagen vehicule camionnette fahrzeug route plate kenteken number nr "
        "no id",
        "place": "placeid location position at where currentlocation currentposition customer "
        "stop node site stopid customerid locationid plaats locatie positie lieu emplacement ort "
        "standort coordinates latlon gps",
        "lat": "latitude breedtegraad breite breitengrad",
        "lon": "lng long longitude lengtegraad lange langengrad",
        "x": "",
        "y": "",
        "time": "timestamp hour clock when now freefrom freeat availablefrom availableat ready "
        "readyat from arrival departure tijd tijdstip uur vanaf heure zeit uhrzeit ab",
        "late": "lateby lateness delay delayed delayedby behind telaat vertraging retard "
        "verspatung",
        "kwh": "charge battery energy batterylevel chargelevel batterycharge remaining "
        "remainingcharge currentcharge kwhleft chargeleft lading accu batterij batterie akku "
        "ladung",
        "soc": "stateofcharge batterysoc laadniveau etatdecharge ladestand ladezustand",
        "status": "state toestand etat statut zustand",
        "out_of_service": "out oos broken brokendown breakdown unavailable defect buitendienst "
        "horsservice enpanne panne ausserbetrieb defekt",
        "in_service": "available active working operational beschikbaar disponible verfugbar",
        "last_stop": "last laststopid laststopmade lastserved lastcustomer lastdelivery "
        "lastdelivered lastvisited lastdone laatstestop dernierarret letzterstopp letzterhalt",
    }
)


def _meaning(title: str, names: Mapping[str, tuple[str, int]]) -> Meaning | None:
    """A name, with a unit or a remark in brackets after it, or with a unit before it."""
    title = re.sub(r"\.\d$|(?<=[a-z]{4})[ _]?\d$", "", title)
    cuts = [found.start() for found in re.finditer(r"[\s_(\[,/%]", title[:80])]
    for cut in (len(title.rstrip("%)] ")), *cuts[::-1]):
        head, tail = title[:cut], title[cut:]
        unit = units.unit_in(tail)
        if re.search(r"[(\[]", head):
            continue
        if plain(head) in names and (not unit or units.is_unit(unit) or tail.strip()[0] in "(["):
            return Meaning(*names[plain(head)], unit)
        if plain(tail) in names and units.kind_of(head, "duration"):
            return Meaning(*names[plain(tail)], units.unit_in(head))
    return None


def _meanings(titles: Sequence[str], names: Mapping[str, tuple[str, int]]) -> list[Meaning | None]:
    found = [_meaning(title, names) for title in titles]
    for index, meaning in enumerate(found):
        if meaning and meaning.key in REPLIES:
            found[index] = meaning._replace(key=f"{meaning.key} {index}", rank=0)
        elif meaning and meaning.key == "vehicle":
            found[index] = meaning._replace(key="id")
        elif meaning and meaning.key == "kwh" and meaning.unit == "%":
            found[index] = meaning._replace(key="soc")
    return found


def _of_positions(titles: Sequence[str]) -> list[Meaning | None]:
    """In "van, id, time", the id is that of a place."""
    found = _meanings(titles, _OF_POSITIONS)
    keys = [meaning and meaning.key for meaning in found]
    if not {"place", "lat", "x"} & {*keys}:
        for index, title in enumerate(titles):
            if plain(title) == "id" and "id" in keys[:index]:
                found[index] = Meaning("place", 1)
    return found


def replies_in(header: Header) -> list[str]:
    return [key for key in header.columns if key.split()[0] in REPLIES]


def _lone_vehicle(rows: Sequence[TableRow]) -> int | None:
    """One column will do for "2 out of service"."""
    firsts = (_meaning(titles_in(row)[0], _OF_POSITIONS) for row in rows)
    return next((at for at, first in enumerate(firsts) if first and first.key == "vehicle"), None)


ANSWERS = Layout(
    holds="answers",
    needs="the titles id and answer",
    unrecognised="this is not a table of answers. It needs a header with the titles id and "
    "answer, as the offers table has",
    sheet_option="",
    names=_OF_ANSWERS,
    meanings=partial(_meanings, names=_OF_ANSWERS),
    suffices=lambda header: "id" in header.columns and bool(replies_in(header)),
    anchors=("id",),
    evident=("id", "delay_hours"),
)
POSITIONS = Layout(
    holds="positions",
    needs="titles such as vehicle, place, time and kwh",
    unrecognised="this is not a table of positions. It needs a row for each vehicle, under a "
    "header with titles such as vehicle, place, time and kwh",
    sheet_option="",
    names=_OF_POSITIONS,
    meanings=_of_positions,
    suffices=lambda header: "id" in header.columns and len(header.columns) > 1,
    anchors=("id",),
    evident=("id", "place", "lat", "lon", "time", "kwh", "soc", "status"),
    top_row=_lone_vehicle,
    has_shares=True,
    is_record=lambda cell: bool(re.match(r"\S* ?\d+\b(?![-/.:]\d)", cell)),
)
