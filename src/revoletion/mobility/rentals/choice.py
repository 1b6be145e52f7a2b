"""Which of a fleet's sub-fleets may serve each request."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from revoletion.common.warnings import caveat
from revoletion.inputs.fleets.rated_usecases import SUBFLEETS, names_in
from revoletion.mobility.rentals.bookings import Booking
from revoletion.mobility.rentals.fleet import RentalFleet

Offer = tuple[RentalFleet, Booking]  # a request as one sub-fleet would serve it


def allowed_members(requests: pd.DataFrame, members: Sequence[RentalFleet]) -> np.ndarray:
    """One row a request and one column a sub-fleet. A fleet that stands alone may serve all."""
    if SUBFLEETS not in requests or not members[0].part_of:
        return np.ones((len(requests), len(members)), dtype=bool)
    codes, texts = pd.factorize(requests[SUBFLEETS])
    lists = [names_in(text) for text in texts]
    allowed = np.array([[not names or m.listed_as.casefold() in names for m in members] for names in lists], dtype=bool)
    allowed = allowed.reshape(len(lists), len(members))[codes]
    if (dropped := ~allowed.any(axis=1)).any():
        caveat(
            "requests_left_out",
            "%s: %d of %d requests are left out, as they name none of its sub-fleets (%s), but only %s",
            members[0].part_of,
            dropped.sum(),
            len(requests),
            ", ".join(member.listed_as for member in members),
            ", ".join(sorted({name for code in set(codes[dropped]) for name in lists[code]})),
        )
    return allowed


def worth_trying(offers: Sequence[Offer]) -> list[Offer]:
    """Those that waiting could serve, in order. If there is none, the first with units stands for the failure."""
    possible = [offer for offer in offers if not offer[1].reason]
    return possible or [next((offer for offer in offers if offer[0].num), offers[0])]


def outcome(offers: Sequence[Offer]) -> Offer:
    """The offer that was taken, or else the first."""
    return next((offer for offer in offers if offer[1].departure is not None), offers[0])
