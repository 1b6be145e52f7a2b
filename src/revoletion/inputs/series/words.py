"""The words by which headers, titles and labels say what they hold. Search them in `of(text)`."""

import re
import unicodedata


def of(text: str) -> str:
    """A text in small letters without accents, with a space between the words of `BeginDate` or `meter_id`."""
    apart = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:1000]).replace("_", " ").casefold()
    return "".join(letter for letter in unicodedata.normalize("NFD", apart) if not unicodedata.combining(letter))


def _any(whole: str, parts: str = "") -> re.Pattern[str]:
    """`whole` must be words of their own; `parts` may stand within one, as they do in German."""
    return re.compile(rf"(?<![a-z])(?:{whole})(?![a-z])" + (f"|{parts}" if parts else ""))


def _obis(kinds: str, tariff: str = r"\d") -> str:
    """A meter's register by IEC 62056-61: 1.8.0 is energy drawn, 2.8.0 energy fed in, and 3 to 8 are reactive."""
    return rf"(?<![\d.])[{kinds}]\.(?:[4589]|29)\.{tariff}(?![\d.])"


START = _any("start|begin|beginn|beginning|from|von|ab|debut|inicio|inizio|desde|van|fra|fran|od")
END = _any(
    r"end|ende|ending|end(?:time|date|zeit|zeitpunkt|datum)|(?:intervall|zeitraum|perioden|mess)ende|periodend|bis|to"
    r"|until|stop|fin|hasta|fine|fim|tot|eind\w*|till?|slut\w*|loppu\w*|konec|koniec|vege|do$"
)
READING_TIME = _any("read(?:ing)? (?:date|time|at)", "ablese")
END_STAMPS = re.compile(
    r"(?:time ?stamps?|times|zeitstempel|zeitangaben?)\b[^.;\d]{0,40}(?:\bend\b|ende\b)"
    r"|(?:hour|interval|period)[ -]ending"
)
START_STAMPS = re.compile(
    r"(?:time ?stamps?|times|zeitstempel|zeitangaben?)\b[^.;\d]{0,40}(?:\bstart\b|beginn|anfang)"
    r"|(?:hour|interval|period)[ -](?:beginning|starting)"
)
LOCAL = _any("local|lokal|locale", "ortszeit|lokalzeit|localtime")
REVISION = _any(
    "revis(?:ion|ed)|updated?|modified|changed|created|creation|publi(?:shed|cation)|issued|exported|downloaded"
    "|export (?:date|time)|version|stand|mise a jour",
    "erstell|geandert|anderung|aktualisier|veroffentlich|exportdatum|lastupdate",
)
HOUR = _any("hours?|hr|he|hh?|stunde|std|hora|heure|ora|uur|godzina|hodina|timme|tunti")
TIME = _any("time|zeit|uhrzeit|tid|tijd|czas")
PERIOD = _any("period[eo]?|intervall?o?|slot|quarter|sp|isp|ptu|position|mtu", "viertelstunde")
MINUTE = _any("min|minutes?|minuto")

# Columns of numbers that are no measurement.
BOOKKEEPING = _any(
    "id|ids|nr|no|number|nummer|numero|serial|ean|code|account|status|state|flags?|quality|qualitat|qn|qc|version"
    "|revision|duration|dauer|zip|plz|latitude|longitude|unnamed|obis|ptid|sequence|estado|statut"
    "|^(?:index|meter|contador|compteur|zahler|zaehler|stn|station|channel|kanal|register"
    "|year|month|day|weekday|week|interval"
    "|interval length|resolution|period|time|hour|hora|ora|minute|jahr|monat|tag|stunde)$",
    "nummer|zahlpunkt|zaehlpunkt|obiscode|lokation",
)
IMPORT = _any(
    r"import(?:ed|s|acion)?|offtake|consum\w+|usage|delivered|drawn|purchased?|afname|levering|verbruik|soutirage"
    r"|prelievo|prelevata|pobor|forbrug|a\+|\+a",
    f"bezug|verbrauch|consomm|entnahme|{_obis('1')}",
)
EXPORT = _any(
    r"export(?:ed|s|acion)?|inje[ck]\w+|feed[- ]?in|fed in|generat\w+|generacion|generada|autoconsum\w+"
    r"|produc\w+|received|returned|surplus"
    r"|teruglevering|immissione|immessa|vertid[ao]|excedentes?|a-|-a",
    f"einspeis|erzeug|rucklief|uberschuss|{_obis('2')}",
)
REACTIVE = _any("rea[ck]?tiv[ea]|apparent|inductive|capacitive|[km]?varh?|[km]?vah?", f"blind|schein|{_obis('3-8')}")
EXTREME = _any("min|max|minimum|maximum")
NET = _any("net|netto|saldo")
TARIFF_PERIOD = re.compile(
    r"(?<![a-z\d])(?:t ?[1-4]|tari(?:ff?|ef) ?[1-4]|ht|nt|hp|hc|day|night|(?:off|on)[- ]?peak)(?![a-z\d])"
    r"|(?<=[12]\.8\.)[1-4]"
)
PHASE = re.compile(r"(?<![a-z\d])(?:l|(?:ph|f)ase ?l?)[123abc](?![a-z\d])|\([abc]\)")
METER_READING = _any("readings?|register|index|counter|odometer", "z(?:a|ae)hlerstand|meterstand|cumul|kumul")
ENERGY = _any("energ\\w+|usage|volume|consum\\w+|menge|arbeit", f"verbrauch|consomm|{_obis('12')}")
TOTAL = re.compile(r"(?:sub|daily |day |grand |tages|monats|zwischen|gesamt)?(?:totals?|totale|sum|summe|somme)\W*")

PRICE = _any("prices?|cost|rrp|lb?mp|precio|prix|prezzo|preco|prijs|pris|cena|tariff|rate", "preis|price")
TARIFF = _any("tariff|rate")  # words of a price that may also name the period of a meter's register
ELECTRICITY = _any("power|load|demand|last|kw|puissance|potencia", "ele[ck]tri|strom|leistung|lastgang")
SOLAR = _any("pv|solar|power|yield|output|ac|dc|cf|capacity factor|electricity", "leistung|ertrag|photovolta")
VALUE = _any("values?|wert|werte|valeur|valor|valore|waarde|mean|average|avg|mittelwert|quantity", "messwert")
TRADE = _any("buy|buying|sell|selling|purchase|import|export|feed[- ]?in|g2s|s2g", "kauf|einspeis|vergutung|bezug")
TEMPERATURE = _any("temp|tt|tdry|t2m|tair|tamb|ta|dry[- ]?bulb", "temperatur")
OTHER_MEASURE = _any("volts?|voltage|current|frequency|cos ?phi|power factor", f"spannung|{TEMPERATURE.pattern}")
NOT_AIR_TEMPERATURE = _any("dew|soil|apparent|feels|wet|module|cell|water", "taupunkt|boden|dewpoint")
WIND_SPEED = _any("ws|ff|ws10m|wspd", "wind ?speed|windgeschw")
