"""When keys have no effect. The first rule that holds for a key gives the reason."""

from revoletion.blocks.idle_keys.fleets import FLEET_RULES
from revoletion.blocks.idle_keys.site import SITE_RULES

RULES = (*SITE_RULES, *FLEET_RULES)
