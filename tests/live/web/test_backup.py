"""The service says how long the site could last with no grid."""

from tests.live.sites import on_a_tariff, point

VITAL = {"base": {"type": "load", "power": "10 kW", "critical": "50 %"}}


def test_the_page_and_the_set_points_have_the_backup(rig):
    """Power is dear, so the battery gives all but the 10 kWh that two hours take."""
    rig.start(on_a_tariff({"demand": []}, assets=VITAL, backup={"duration": "2 h"}), "17:00")
    rig.put({"assets": {"battery": {"soc": "75 %"}}})
    answer = rig.tick()
    assert (point(answer, "battery")["reserve"], point(answer, "battery")["power_kw"]) == (50, -5)
    card = rig.http.get("/").text.partition('id="backup"')[2].partition("</section>")[0]
    assert ">2 h<" in card
    assert '<path class="required"' in card
