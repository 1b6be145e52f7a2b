"""Gaps in a weather file of a standard format. The hour from h o'clock has h °C."""

import pytest
from input_files import axis, folder_with
from meter_files import offered
from warned import recording_warnings

from revoletion.common.errors import InputError
from revoletion.inputs.place import Place
from revoletion.inputs.weather import standard_series

HEAD = '1,"TOWN",AT,1.0,48.0,15.0,300\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),Dry-bulb (C),Wspd (m/s)\n'
SITE = Place(48.0, 15.0, "Europe/Vienna", "AT", None)


@pytest.mark.parametrize("hours", [range(5, 7), range(18, 24)])
@pytest.mark.parametrize("marked", [False, True])
def test_gaps_are_filled_on_request(tmp_path, hours, marked):
    rows = [(day, hour, day == 15 and hour in hours) for day in (14, 15, 16) for hour in range(24)]
    text = "".join(f"01/{d}/2023,{h + 1:02}:00,0,{-9900 if gap else h},3\n" for d, h, gap in rows if marked or not gap)
    folder = folder_with(tmp_path, HEAD + text)

    def read(options):
        return standard_series(folder, f"data{options}", "", axis("2023-01-14", "1h", 72), SITE, "temp_air").tolist()

    with pytest.raises(InputError) as error:
        read("#gaps=1")
    assert offered(error.value) == f";gaps={len(hours)}"
    with recording_warnings() as warnings:
        assert read(f"#gaps={len(hours)}") == pytest.approx(list(range(24)) * 3)
    assert f"{len(hours)} h in all" in warnings[0]
