from sites import demand, grid

from effects import Given

_GROWING = {"dem": demand("[2027 1000; 2036 4000]")}
_SIZED = {"grid": grid(0, invest_g2s=True, capex_spec=0.1, ls=9), "dem": demand([1000, 2000, 3000])}

CHANGES = [
    (
        ["scenario"],
        {
            "stages": Given("[2027, 2031]", frame={"stages": "2027"}, blocks=_GROWING),
            "from_year": Given(2030, frame={"from_year": 2027}, blocks=_GROWING),
            "year_step": Given(2, frame={"from_year": 2027}, blocks=_GROWING),
            "until_year": Given(2033, frame={"from_year": 2027, "until_year": 2030, "prj_duration": None}),
            "selection": Given("1 day", frame={"sim_duration": "5 days"}, blocks=_SIZED),
        },
    )
]
