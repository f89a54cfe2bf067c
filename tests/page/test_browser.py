"""The operator's page in a real browser. The tests of the tapes depend on no clock."""

import re
from pathlib import Path

import pytest
from page.looking import DESK, TALL, button, canvas, expect_drawn, hover, number
from page.tape import MARKUP
from playwright.sync_api import expect
from support import PATIENT, finished, started, towtank, until, write_run
from support.brokers import free_port, listening
from support.browser import watched_page
from support.ferry import SHORT_TOW
from support.rigs import Rig


def finished_tow(wanted):
    return lambda tow: tow["number"] == wanted and tow["finished"]


def test_tow_is_followed_to_its_result_and_a_late_page_gets_all_of_it(stage, visit):
    page = visit("day", 3)
    expect(page.locator("#verdict")).to_have_text("Waiting for a tow")
    stage.play("provisional", lambda found: found and found["time"] > 10)
    expect(page.locator("#verdict")).to_contain_text("Tow 1: under way")
    expect(page.locator("#provisional")).to_contain_text("Provisional, not yet screened")
    for plot in ("b", "c", "mass"):
        expect_drawn(page, plot, "95 %", "provisional")

    stage.play_until(stage.play("tow", finished_tow(1))["time"] + 1)
    expect(page.locator("#verdict")).to_contain_text("Tow 1: ✔ good run")
    expect(page.locator("#provisional")).to_be_empty()
    assert number(page.inner_text("#mass-value")) == pytest.approx(3, abs=1)

    page.reload()
    expect_drawn(page, "force", "raw, filtered, model, acceleration, plateau, deceleration")
    assert number(hover(page, "force", 0.02), "time") < 2
    steady, law = hover(page, "force", 0.55), 4.81 * 0.88**2 - 0.28 * 0.88
    assert "plateau" in steady
    assert number(steady, "filtered") == pytest.approx(law, abs=0.5)
    assert number(steady, "model") == pytest.approx(law, abs=0.5)
    expect_drawn(page, "curve", "95 %, law, this tow")
    assert number(hover(page, "curve", 1 / 1.05), "law") == pytest.approx(law, abs=0.2)


@pytest.mark.thorough
def test_each_control_gives_the_order_that_the_service_took(stage, visit):
    page = visit("day", 0.5)

    def work(action, control, log):
        wanted = stage.play_to_order(action)
        stage.drawn()
        control()
        assert stage.next_order() == wanted
        stage.play_answer()
        expect(page.locator("#log li").first).to_contain_text(log)

    page.get_by_label("Governor set point").fill("6")
    work("set", button(page, "Apply").click, "governor.set point = 6")
    page.get_by_label("Note").fill(MARKUP)
    work("note", button(page, "Add").click, MARKUP)
    work("zero", button(page, "Zero").click, "Not done")
    expect(page.locator("#alert")).to_contain_text("carriage is moving")

    label, first = page.get_by_label("Label of tow 1"), page.locator("#tow-1")
    label.fill(MARKUP)
    work("label", lambda: label.press("Enter"), MARKUP)
    work("label", button(first, "Strike out").click, "struck out")
    expect(first).to_contain_text("struck out")
    work("label", button(first, "Restore").click, "restored")
    expect(first).to_contain_text("good")
    expect(label).to_have_value(MARKUP)
    way = page.get_by_label("Results are for")
    work("direction", lambda: way.select_option("astern"), "tows astern")
    expect(first).to_contain_text("not counted")
    work("direction", lambda: way.select_option("ahead"), "tows ahead")

    work("record", button(page, "New recording").click, "Recording to")
    work("tow", button(page, "Another tow").click, "Tow started")
    stage.play("tow", lambda tow: tow["number"] == 3)
    expect(page.locator("#verdict")).to_contain_text("Tow 3")
    expect_drawn(page, "curve", "earlier")

    page.locator("#loop-power").scroll_into_view_if_needed()
    expect(page.locator("#stop")).to_be_in_viewport()
    work("stop", lambda: page.locator("#stop").press("Space"), "emergency stop")
    expect(page.locator("#state")).to_contain_text("Tripped: the operator pressed")
    expect(button(page, "Arm")).to_be_disabled()
    work("reset", button(page, "Reset").click, "Idle")
    work("arm", button(page, "Arm").click, "Running")
    work("disarm", button(page, "Disarm").click, "Idle")


@pytest.mark.thorough
def test_typing_is_never_overwritten_and_a_setting_that_is_not_taken_goes_back(stage, visit):
    page = visit("day", 0.5)
    setpoint = page.get_by_label("Governor set point")
    setpoint.select_text()
    stage.play_to_order("zero")  # another operator has set 6 by now
    stage.drawn()
    page.keyboard.type("7")
    setpoint.blur()
    stage.play("health")
    stage.drawn()
    expect(setpoint).to_have_value("7")

    setpoint.press("Enter")
    assert stage.next_order() == {"action": "set", "values": {"governor.setpoint": 7}}
    now = stage.play("health")["time"]
    stage.drawn()
    expect(setpoint).to_have_value("7")
    stage.play_until(now + 2)
    expect(setpoint).to_have_value("6")

    setpoint.select_text()
    page.keyboard.type("6,5\n")
    assert stage.next_order() == {"action": "set", "values": {"governor.setpoint": 6.5}}
    expect(page.locator("#programme")).to_be_hidden()
    expect(button(page, "Simulate unplug")).to_be_hidden()


@pytest.mark.thorough
def test_page_tells_of_silence_and_of_a_lost_link_and_takes_up_the_next_run(stage, visit):
    page = visit("day", 20)
    alert, setpoint = page.locator("#alert"), page.get_by_label("Governor set point")
    expect(setpoint).to_have_value("6")
    stage.now += 3
    expect(alert).to_have_text("The service is silent. What you see is 3 s old.")
    expect(button(page, "Zero")).to_be_disabled()
    stage.play("health")
    expect(alert).to_be_empty()

    stage.linked = False
    button(page, "Disarm").click()
    expect(alert).to_contain_text("NOT SENT")
    page.reload()
    expect(alert).to_be_empty()
    stage.play("status", lambda status: status["state"] == "offline")
    expect(alert).to_contain_text("No link to the service")
    page.get_by_label("Label of tow 1").fill("for the old run")
    stage.stop()
    page.wait_for_event("websocket")  # it has noticed, and tries again

    stage.linked = True
    page.get_by_label("Label of tow 1").focus()
    stage.load("overloaded")
    stage.play_until(2)
    expect(page.locator("#state")).to_have_text("Running")
    expect(setpoint).to_have_value("9")
    expect(page.locator("#day")).to_be_hidden()


@pytest.mark.exhaustive
def test_return_trip_is_not_the_result_and_a_restarted_server_loses_nothing(stage, visit):
    page = visit("day", 45, TALL)
    page.get_by_label("Show").select_option("run")

    def shown():
        expect(page.locator("#verdict")).to_contain_text("Tow 2: astern, not counted")
        expect(page.locator("#provisional")).to_be_empty()
        texts = [page.inner_text(part) for part in ("#b-value", "#tow-1", "#log")]
        plots = ("force", "speed", "b", "curve", "loop-shaft_speed")
        return texts, [hover(page, plot, 0.3) for plot in plots]

    stage.play_until(46)
    stage.drawn()
    before = shown()
    assert number(before[0][0]) == pytest.approx(4.81, abs=1)
    assert "plateau" in before[1][0]
    stage.stop()
    expect(page.locator("#alert")).to_contain_text("No link to the service")
    stage.play_until(47)
    stage.start()
    stage.drawn()
    assert shown() == before
    stage.play_until(49)
    expect(page.locator("#alert")).to_be_empty()
    stage.drawn()
    assert shown() == before
    assert number(hover(page, "speed", 48.5 / 50), "time") == pytest.approx(48.5, abs=0.2)

    stage.play("events", lambda event: event.get("struck"))
    expect(page.locator("#tow-1")).to_contain_text("struck out")
    expect(page.locator("#b-value")).to_have_text("no estimate yet")
    stage.play("events", lambda event: event.get("struck") is False)
    expect(page.locator("#b-value")).to_have_text(before[0][0])
    stage.play("tow", finished_tow(3))
    expect_drawn(page, "curve", "earlier, this tow")


def test_stop_is_repeated_through_each_break_and_the_page_says_when_it_is_heard(stage, visit):
    page = visit("day", 1)
    stopped = page.locator("#stopped")
    stage.stop()
    page.wait_for_event("websocket")  # it has noticed, and tries again
    page.click("#stop")
    expect(stopped).to_contain_text("NOT ACKNOWLEDGED")
    stage.start()
    stage.play_until(2)
    assert stage.next_order() == {"action": "stop"}
    expect(stopped).to_contain_text("NOT ACKNOWLEDGED")
    stage.send(
        ("health", stage.last["health"] | {"state": "tripped", "actuators": {"fuel": "astray"}})
    )
    stage.acknowledge()
    expect(stopped).to_have_text("Emergency stop acknowledged.")
    expect(page.locator("header")).to_contain_text("fuel is not where it should be")
    stage.play_until(3)
    expect(stopped).to_be_empty()


def test_faults_of_the_disk_the_channels_and_the_processes_are_in_the_header(stage, visit):
    page = visit("day", 20, {"width": 768, "height": 1800})
    health, header = stage.last["health"], page.locator("header")
    stop = page.locator("#stop").bounding_box()
    new = {
        "recording": health["recording"] | {"failure": f"The disk hangs. {MARKUP}", "free": 2e8},
        "quality": {"fx": "overloaded", "fy": "good", "mz": "stale", "speed": "spike"},
        "processes": {"capture": "running", "analysis": "restarting", "controller": "ended"},
    }
    stage.send(("health", health | new))
    for words in (
        f"The disk hangs. {MARKUP}",
        "only 200.0 MB free",
        "fx overloaded; mz stale; speed spike",
        "The analysis process is restarting.",
        "The controller process has ended.",
    ):
        expect(header).to_contain_text(words)
    expect(header).not_to_contain_text("capture")
    assert page.locator("#stop").bounding_box() == stop
    expect(page.locator(".doubtful")).to_have_text(
        [re.compile(f"{end}$") for end in ("m/s ⚠ spike", *["N ⚠ overloaded"] * 2, "N m ⚠ stale")]
    )

    stage.send(("health", health | {"recording": health["recording"] | {"free": 5e10}}))
    expect(page.locator("#health")).to_contain_text("50.0 GB free")
    expect(header).not_to_contain_text("⚠")
    expect(page.locator(".doubtful")).to_have_count(0)
    stage.send(("health", health | {"recording": health["recording"] | {"free": None}}))
    expect(page.locator("#health")).not_to_contain_text("free")
    expect(header).not_to_contain_text("⚠")


@pytest.mark.thorough
def test_only_what_changed_and_is_in_view_is_drawn(stage, visit):
    page = visit("day", 17)
    strokes = "() => [...document.querySelectorAll('.area canvas')].map((c) => c.strokes ?? 0)"
    expect_drawn(page, "force", "plateau")
    before = page.evaluate(strokes)
    page.evaluate("""() => new MutationObserver(() => { window.touched = true; }).observe(
        document, {subtree: true, childList: true, attributes: true, characterData: true})""")
    stage.drawn()
    assert (page.evaluate(strokes), page.evaluate("window.touched")) == (before, None)

    stage.play_until(19)
    stage.drawn()
    after = page.evaluate(strokes)
    assert (after[0] > before[0], after[-1]) == (True, 0)
    expect_drawn(page, "loop-power", "actual")


@pytest.mark.exhaustive
def test_line_that_was_extended_looks_like_one_drawn_at_once(stage, visit):
    page = visit("day", 18)
    # Below the stages' names, which move only once a second.
    read = "(c) => [...c.getContext('2d').getImageData(450, 30, 250, 100).data].join()"
    for time in (18.8, 19.3, 19.8):
        stage.play_only("samples", time)
        stage.drawn()
    extended = canvas(page, "force").evaluate(read)
    page.reload()
    expect_drawn(page, "force", "model")
    pairs = zip(extended.split(","), canvas(page, "force").evaluate(read).split(","), strict=True)
    assert max(abs(int(one) - int(other)) for one, other in pairs) < 32  # of 255, for smoothing


@pytest.mark.thorough
def test_tablet_shows_why_to_repeat_and_labels_every_axis(stage, visit):
    page = visit("overloaded", 1, {"width": 768, "height": 1024}, has_touch=True)
    stage.play("tow", finished_tow(1))
    expect(page.locator("#verdict")).to_contain_text("repeat, because…")
    expect(page.locator("#verdict")).to_contain_text("A load was overloaded")
    assert page.evaluate("document.documentElement.scrollWidth") <= 768
    titles = page.locator(".xtitle, .ytitle").all_text_contents()
    assert len(titles) == 22
    assert all(title.endswith("]") for title in titles)
    canvas(page, "force").tap()
    expect(page.locator("#force .tip")).to_contain_text("filtered")


@pytest.mark.thorough
def test_vessel_that_steers_shows_its_track(visit):
    page = visit("steering", 19)
    expect(page.locator("#loop-track")).to_contain_text("north [m]")
    expect(page.locator("#loop-rudder")).to_contain_text("rudder [deg]")
    expect(page.locator("#tank")).to_be_hidden()
    expect_drawn(page, "loop-track", "track, vessel")


@pytest.mark.alone
def test_demo_shows_a_tow_and_obeys_the_page(browser):
    port = free_port()
    demo = "demo", "--pace", 6, "--web-port", port, "--duration", 3600, "--json", *PATIENT
    page, errors, _ = watched_page(browser, viewport=DESK)
    with page, started(*demo, *SHORT_TOW) as service:
        until(lambda: listening(port), 60)
        page.goto(f"http://localhost:{port}/")
        expect(page.locator("#verdict")).to_contain_text("Tow 1: ✔ good run")
        page.get_by_label("Governor set point").fill("6")
        button(page, "Apply").click()
        expect(page.locator("#log")).to_contain_text("governor.set point = 6")
        page.get_by_label("Label of tow 1").fill(MARKUP)
        page.keyboard.press("Enter")
        expect(page.locator("#log")).to_contain_text(MARKUP)
        page.click("#stop")
        expect(page.locator("#state")).to_contain_text("Tripped: the operator pressed")
        expect(page.locator("#stopped")).to_have_text("Emergency stop acknowledged.")
        assert errors == []
        summary = finished(service, status=1, stop=True)
        expect(page.locator("#alert")).to_contain_text("No link to the service")
    assert summary["final"]["shaft_speed_setpoint"] == 6
    assert (summary["tows"][0]["label"], summary["tows"][0]["struck"]) == (MARKUP, False)


@pytest.mark.thorough
def test_plot_of_a_fit_shows_what_was_done(browser):
    run = write_run("a.csv", Rig(noise=0.02, back=0.3).run())
    towtank("fit", run, "--plot", "a.html")
    page, errors, _ = watched_page(browser)
    with page:
        page.goto(Path("a.html").absolute().as_uri())
        expect(page.locator(".ytitle")).to_have_count(5)
        text = page.inner_text("main")
    for words in (
        "zero window",
        "steady mean",
        "fitted law",
        "Residual",
        "against speed",
        "not counted",
    ):
        assert words in text
    assert errors == []
    assert "also the input" in towtank("fit", run, "--plot", run, "--overwrite", status=2).stderr


@pytest.mark.thorough
def test_plot_of_a_simulation_opens_offline(browser):
    towtank("simulate", "fast-boat", "--duration", 20, "--plot", "a.html")
    page, errors, requests = watched_page(browser)
    with page:
        page.goto(Path("a.html").absolute().as_uri())
        expect(page.locator(".ytitle")).to_have_count(6)
    assert (errors, len(requests)) == ([], 1)
