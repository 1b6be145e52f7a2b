from revoletion.outputs.variants import Contest, changes


def contest(price, **worth):
    return Contest(values=(("battery.capex_spec", price),), worth=worth)


def test_no_break_even_is_named_where_two_scenarios_only_tie():
    # At 800 the optimiser builds no battery. It may have stopped doing so at any price above 200.
    (text,) = changes([contest("200", storage=-80, today=-100), contest("800", today=-100, storage=-100)])
    assert text.endswith("between battery.capex_spec = 200 and 800.")
    (text,) = changes([contest("200", storage=-80, today=-100), contest("800", today=-100, storage=-120)])
    assert text.endswith("at roughly 500.")
