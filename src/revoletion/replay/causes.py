"""Why a job is missed, as incidents and the verdict say it. Each completes "because ..."."""

MISSED = "missed"

LATE = "the unit came back late"
CHARGER_OUT = "a charger was out"
FEW_CHARGERS = "all chargers were in use"
LITTLE_POWER = "there was too little power"
LITTLE_TIME = "there was too little time to charge"
OUT_OF_SERVICE = "a unit was out of service"
ALL_AWAY = "all units were away"
RAN_EMPTY = "the battery ran empty on the road"
SMALL_BATTERY = "the battery is too small"
