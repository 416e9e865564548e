"""The ideas in a tag's name or comment: `xPurgeBlwrFb` is purge, fan and feedback."""

import re
import unicodedata
from functools import lru_cache
from itertools import groupby
from operator import itemgetter

# Each line is an idea, and then other words for it in English and German. A word may stand for
# several ideas, joined by +.
_VOCABULARY = """
enclosure encl enc shed chamber chmbr cell booth wall walls kammer kabine zelle wand
tank tnk tk fillneck dut
vehicle veh car fahrzeug fzg
fuel gasoline petrol kraftstoff benzin
dispenser dispense dispensed dispensing disp refuel refuelling refueling fueling fuelling fill \
    betankung cart
nozzle noz nzl zapfpistole pistole
purge prg purg purging exhaust exh evac evacuation scavenge flush flushing spuel spuelung spuelen \
    abluft
mixing mix circ circulation circulating recirc recirculation misch umwaelz
spill spillage
fan blower blwr blw luefter geblaese ventilator
pump pmp pumpe
valve vlv sol solenoid sv xv ev mv ventil
seal seals gasket bladder dichtung
sealed inflated dicht
inflate
door gate tuer tor
source src supply n2 nitrogen regulator reg quelle stickstoff
isolation iso isol isolate block absperr
vent vents relief bleed dump entlueftung
fid hfid analyzer analyser anlzr analysator
hc thc hydrocarbon hydrocarbons
concentration ppmc conc konzentration konz
flame lit flamme
zero null
span cal calibration kalibrier pruef
gas
lel ueg combustible flammable explosive explosimeter
detector det
propane c3h8 propan
butane c4h10 butan
divider gasteiler
injection inj inject dose dosing
canister can cannister aktivkohle akf
impinger imp impingers bubbler
sample sampling probe
underbody under unterboden
ambient amb room lab laboratory central site raum umgebung
barometer absolute absolut baro barometric atmospheric atm luftdruck umgebungsdruck
air luft
inlet intake makeup einlass zuluft
outlet auslass
exchange exch
volume vol bag volumen gal gals gallons litres liters
latch latched lock
ground grounded grounding gnd earth earthed earthing bond bonding erdung erdungs geerdet
clamp clip zange
cap deckel
line hose adapter leitung
estop emergency emergencystop emerg emo notaus nothalt
plc cpu sps
heartbeat lebens keepalive hb hbt watchdog wd wdog wdt life lifebit alive lebenszeichen
echo reply rtn return ack mirror copy
operator oper op prompt bediener
ride
through thru
temperature temp tmp tc rtd tt te ti tit thermocouple temperatur degf degc
pressure press pres prs pt pi pit druck inh2o inwc wc inhg kpa hpa mbar psi
differential diff delta differenz
flow flw rate ft fi fit mfc mfm durchfluss gpm lpm slpm cfm scfm
total accum accumulated pumped delivered tot totalizer totaliser totalized fq fqi menge summe
humidity hum humid moisture feuchte
time minutes hours hrs runtime zeit
setpoint sp setpt set target demand soll sollwert
out output
command cmd do outputs commands start enable en energize coil ansteuerung befehl ausgang
request req
feedback limitswitch topc tohost fb fbk fdbk status sts stat di input inputs aux proof proven \
    confirmed confirm switch sw prox ls rueckmeldung rm eingang
running runs laeuft betrieb
run on ein
ok healthy good made ordnung clear
ready rdy bereit
open opened zso offen auf
closed close shut cls clsd zsc geschlossen zu
present presence inplace inpos inposition detected occupied anwesend vorhanden
inserted seated engaged gesteckt
removed
off aus
connected conn coupled attached angeschlossen
shutoff cutoff click abschaltung
pressed active pushed gedrueckt
trip tripped
reset rst quittieren quittierung
trip+reset faultreset fltreset resetfault
not nicht
mixing+fan mixer stirrer umluft umwaelzung
span+gas endgas
fuel+pump gaspump
pressure+differential dp pdt pdit
flow+feedback airflow fs sail
source+pressure pressurize pressurise pressurization
other alarms alarm alm warn warning fault flt fail failure error err limit lim high hi hh low lo \
    ll max min spare reserve unused timer tmr delay preset offset gain speed hz current amps \
    level lamp horn button pb manual man auto mode sim bypass override overload ol heater htr \
    chiller coolant water oil range deadband tolerance peak initial final previous stop stoerung \
    grenze grenzwert meldung lampe light underground breaker panel cabinet filter messbereich cfg \
    config param skin storage drop done
"""
# These say nothing of which signal a tag is. Single letters and numbers are passed over too.
_FILLERS = """
the of to in at is from for and or by with a an der die das im am pv ai ao val value actual act ist
istwert wert scaled eng eu raw meas measured reading sensor transmitter xmtr transducer meter
signal avg average mean db gvl application main io data tag analog digital motor mtr contactor
master safety monitor mon scada zaehler innen messwert remote rly ms starter relay contact circuit
loop chain system test hmi host pc daq counter count cnt word bit deg ppm pct h2o
"""

_IDEAS_OF: dict[str, frozenset[str]] = {word: frozenset() for word in _FILLERS.split()} | {
    word: frozenset(ideas.split("+"))
    for ideas, *words in map(str.split, _VOCABULARY.strip().splitlines())
    for word in (ideas, *words)
}
_BY_INITIAL = {initial: list(words) for initial, words in groupby(sorted(_IDEAS_OF), itemgetter(0))}
_PHRASE_LIST = """
e_stop not_aus not_halt shut_off cut_off set_point heart_beat watch_dog make_up feed_back life_bit
emergency_stop in_place in_pos in_position limit_switch keep_alive gas_pump to_pc to_host
fault_reset flt_reset reset_fault n_2 c_3_h_8 in_h_2_o h_2_o in_hg k_pa h_pa deg_f deg_c
"""
_PHRASES = re.compile(rf"\b({'|'.join(_PHRASE_LIST.split())})\b".replace("_", " "))
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+")
_UMLAUTS = str.maketrans(
    {"ä": "ae", "ö": "oe", "ü": "ue", "ß": "ss", "Ä": "Ae", "Ö": "Oe", "Ü": "Ue"}
)
_SHORT_PARTS = ("sw", "fb", "ok", "sp", "on", "ls", "hc")
_SHORTEST_ABBREVIATION, _LONGEST_COMPOUND = 5, 30


def ideas_of_words(text: str) -> tuple[frozenset[str], int]:
    """The ideas, and how many of the words are not known."""
    plain = unicodedata.normalize("NFKD", text[:300].translate(_UMLAUTS))
    spaced = " ".join(_WORD.findall(plain)).lower()
    words = _PHRASES.sub(lambda phrase: phrase[0].replace(" ", ""), spaced).split()
    found = [_ideas(word) for word in words if len(word) > 1 and not word.isdecimal()]
    return frozenset().union(*filter(None, found)), found.count(None)


@lru_cache(maxsize=4096)
def _ideas(word: str) -> frozenset[str] | None:
    if len(word) > _LONGEST_COMPOUND:
        return None
    ideas = _of_compound(word)
    return _of_abbreviation(word) if ideas is None else ideas


@lru_cache(maxsize=4096)
def _of_compound(word: str) -> frozenset[str] | None:
    """The ideas of a word, which may be several run together: PURGEFANFB, or Kabinendruck."""
    if word in _IDEAS_OF:
        return _IDEAS_OF[word]
    for cut in range(len(word) - 1, 1, -1):
        head, tail = word[:cut], word[cut:]
        if head not in _IDEAS_OF or not _may_be_part(head):
            continue
        if tail in ("s", "n"):
            return _IDEAS_OF[head]
        for rest in (tail, tail[1:]) if tail[0] in "ns" else (tail,):
            if _may_be_part(rest) and (ideas := _of_compound(rest)) is not None:
                return _IDEAS_OF[head] | ideas
    return None


def _may_be_part(word: str) -> bool:
    return len(word) > 2 or word in _SHORT_PARTS


def _of_abbreviation(word: str) -> frozenset[str] | None:
    """The ideas of a shortened word, such as BAROM or HRTBT, if it can mean only one thing."""
    if len(word) < _SHORTEST_ABBREVIATION:
        return None
    letters = set(word)
    near = (known for known in _BY_INITIAL.get(word[0], ()) if letters.issubset(known))
    shortened = f"{word}.*|{'.{0,4}'.join(word)}"
    meanings = {_IDEAS_OF[known] for known in near if re.fullmatch(shortened, known)}
    return meanings.pop() if len(meanings) == 1 else None
