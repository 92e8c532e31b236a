"""What the title of an unused column is about.

These lists only settle how readily a column is warned of. One under a title that is in none of
them is judged by its values.
"""

import re
from collections.abc import Sequence
from functools import cache

from cpsched.problems.names import squeezed

NUMBER_WORDS = {"no", "n", "nr", "num", "number", "numero", "nummer", "#"}
ID_WORDS = {"id", "ref", "code", "barcode", *NUMBER_WORDS}
# What people call a station, as patterns.
STATIONS = (
    "hood|isolator|isolateur|cabinet|station|bench|booth|robot|bsc|laf|psm|poste|hotte|werkbank|"
    "cabina|campana|cappa"
)
MACHINES = "machine|maschine|maquina|macchina|resource|ressource|work ?cent(er|re)"
SIDES = "(left|right|north|south|east|west|gauche|droite|links|rechts)"

# These say whose a row is, what it is called or what it costs, on any sheet.
_LABELS = (
    "id ref reference key uuid barcode row ligne zeile fila riga pos position posición index idx "
    "seq sequence serial lfd sr lp mark tag name names nom nome naam nazwa description desc "
    "désignation libellé bezeichnung benennung beschreibung descripción descrizione descrição "
    "omschrijving opis drawing dwg zeichnung assembly wo po of job project projet projekt "
    "proyecto progetto customer client cliente kunde klant klient owner team contact phone email "
    "address operator user author by par von department dept abteilung room salle raum zimmer "
    "sala floor building priority priorité priorität prioridad priorità prio price prix preis "
    "precio prezzo prijs cost coût kosten version revision rev namespace"
)
# These name a row too, but small numbers under them may be counts.
_THINGS = (
    "part pièce teil bauteil pieza pezzo onderdeel item article artikel component element member "
    "label order ordre ordine orden pedido commande auftrag bestellung value pod vm host workload "
    "app application deployment"
)
CLINICAL = (
    "years yrs ans jahre patient pt paciente paziente patiënt pacjent doente surname forename "
    "firstname lastname initials prénom vorname nachname apellido apellidos cognome mrn nhs ipp "
    "nhc hospital hosp fall fallnummer case encounter visit account age âge alter edad età sex "
    "gender sexe geschlecht sexo sesso weight wt poids gewicht peso height ht taille größe talla "
    "bsa kof sc surface creatinine crcl egfr auc ward station unit service uf clinic location loc "
    "reparto afdeling planta servicio unidad bed lit bett cama letto chair fauteuil seat bay "
    "doctor dr consultant prescriber provider physician oncologist médecin prescripteur arzt "
    "médico medico arts nurse pharmacist pharmacien apotheker diagnosis dx indication diagnostic "
    "diagnose diagnóstico diagnosi regimen protocol protocole protokoll protocolo protocollo "
    "schema schéma esquema cycle cure zyklus ciclo kuur day jour día giorno week line route voie "
    "vía applikationsweg applikationsart diluent solvant solution solvent vehicle véhicule "
    "trägerlösung fluid diluyente container form forme allergy allergies payer insurance insurer "
    "kasse"
)
PRODUCT = (
    "code ndc pzn cip ucd gtin ean atc sku item article artikel supplier vendor fournisseur "
    "lieferant proveedor manufacturer maker mfr fabricant laboratoire hersteller brand trade "
    "handelsname form forme darreichungsform route class category group storage location fridge "
    "shelf lagerort lagerung lot batch charge chargennummer currency"
)
OUT_OF_USE = (  # a pattern, for a station or a machine
    r"out (order|service|use|action)|not (in )?(use|service|available|working)|down|"
    r"offline|broken|faulty?|(under |in )?(maintenance|repair)|(being )?serviced|servicing|closed|"
    r"decommissioned|hors service|(en )?panne|ferme+|(in )?wartung|defekt|ausser betrieb|"
    r"fuera servicio|averiad[ao]|mantenimiento|fuori servizio|guast[ao]|manutenzione|"
    r"buiten (gebruik|dienst)|defect|onderhoud"
)
EQUIPMENT = (
    "code asset location site standort lieu local ubicación make model modèle modell manufacturer "
    "hersteller type typ tipo class classe klasse grade"
)
# Rows that differ in one of these can seldom share a batch, a bar or a vial.
_SORTS = (
    "material materials materiale materiaal materiał matl mat matière matériau werkstoff alloy "
    "alliage legierung aleación lega grade nuance güte qualität quality species essence holzart "
    "wood timber steel section sección sezione profile profil perfil profilo profiel querschnitt "
    "stock gauge width largeur breite ancho larghezza breedte thickness thk épaisseur dicke "
    "stärke espesor spessore dikte diameter dia diamètre durchmesser diámetro colour color "
    "couleur farbe colore kleur kolor ral finish finition oberfläche coating glaze recipe recette "
    "rezept rezeptur receta ricetta receita recept program programme programm programa programma "
    "process procédé verfahren proceso treatment traitement behandlung tratamiento trattamento "
    "cycle temperature temp température temperatur temperatura temperatuur operation atmosphere "
    "family famille familie familia famiglia"
)
# What a row is or is cut from. Where that repeats, it is a sort and not the row's own name.
_GOODS = "product produit produkt producto prodotto article artikel articolo artículo sku type kind"
# With one of these, a title may count something, whatever else it says.
_COUNTING = (
    "count qty quantity quantité qté nb nbr nbre nombre anzahl menge stück stk cantidad quantità "
    "aantal per for pour für por pro each off req reqd required needed many amount total"
)
# Materials and recipes that people write into a piece's name or description.
MATERIALS = re.compile(
    r"\b(oak|pine|beech|birch|walnut|maple|spruce|mdf|plywood|steel|alumini?um|brass|copper|pvc|"
    r"chene|hetre|sapin|acier|inox|laiton|cuivre|eiche|buche|fichte|kiefer|stahl|edelstahl|"
    r"messing|kupfer|roble|pino|acero|aluminio|acciaio|alluminio|"
    r"alu|ali|alum|stainless|galv(ani[sz]ed)?|iron|bronze|titanium|zinc|s[23][2357]5\w*|"
    r"ash|cedar|cherry|fir|larch|mahogany|teak|ply|osb|chipboard|softwood|hardwood|"
    r"acrylic|nylon|abs|hdpe|ptfe|upvc|"
    r"anneal\w*|harden\w*|temper(ing)?|bisque|glaze)\b"
)
LARGEST_SMALL = 99  # above this, a number under "Order" or "Part" is taken to name one
SHORTEST_STEM = 5  # letters of a word that is also known within a longer one, as in "Kundenname"


@cache
def _known(*lists: str) -> frozenset[str]:
    return frozenset(squeezed(word) for words in lists for word in words.split())


def _has(words: Sequence[str], known: frozenset[str]) -> bool:
    stems = [stem for stem in known if len(stem) >= SHORTEST_STEM]
    return any(
        word in known
        or any(
            len(word) > len(stem) + 1 and (word.startswith(stem) or word.endswith(stem))
            for stem in stems
        )
        for word in words
    )


def names_a_sort(words: Sequence[str], harmless: str) -> bool:
    """`harmless` are a kind's own words: a patient's "cycle" is not an oven's."""
    others = [word for word in words if word not in _known(harmless)]
    return _has(others, _known(_SORTS)) and not may_count(others)


def names_goods(words: Sequence[str]) -> bool:
    return _has(words, _known(_GOODS))


def may_count(words: Sequence[str]) -> bool:
    return _has(words, _known(_COUNTING))


def is_harmless(words: Sequence[str], harmless: str, largest: int | None) -> bool:
    """`largest` is given for whole numbers. Then only the last word tells: "Patient doses"."""
    if may_count([word for word in words if word not in _known(harmless)]):  # not an "account"
        return False
    if largest is None:
        return _has(words, _known(_LABELS, _THINGS, harmless))
    named = largest > LARGEST_SMALL or not ID_WORDS.isdisjoint(words)
    last = [word for word in words if word not in ID_WORDS][-1:]
    return _has(last, _known(_LABELS, _THINGS if named else "", harmless))
