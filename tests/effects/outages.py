from sites import demand, source

from effects import Given

BACKED_UP = {
    "ward": demand([5000, 9000], critical_share=1),
    "diesel": source(0, invest=True, capex_spec=1, ls=10, opex_spec=1),
}
CHANGES = [
    (
        ["scenario"],
        {
            "outage_hours_required": Given(1, blocks=BACKED_UP),
            "outage_share": Given(0.5, frame={"outage_hours_required": 1}, blocks=BACKED_UP),
        },
    )
]
