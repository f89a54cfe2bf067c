"""A programme on the operator's page, in a real browser."""

import re
from datetime import UTC, datetime
from functools import partial

import pytest
from page.looking import DESK, button, expect_drawn, hover, number
from page.tape import MARKUP, RIGS
from playwright.sync_api import expect
from support import PATIENT, finished, sets, started, until
from support.brokers import free_port, listening
from support.browser import watched_page

TABLET = {"width": 768, "height": 1024}
CONTROLS = """() => [...document.querySelectorAll(":is(#turn, #add, #row-3) button, #add input")]
  .map((each) => JSON.stringify(each.getBoundingClientRect()))"""


def play_to(stage, words):
    return stage.play("health", lambda health: words in health["programme"]["doing"])


def beats(stage, count=4):
    """The page counts its waits in frames that bring news."""
    for _ in range(count):
        stage.send(
            (
                "health",
                health := stage.last["health"] | {"time": stage.last["health"]["time"] + 1e-3},
            )
        )
        stage.last["health"] = health
        stage.drawn(2)


def change(stage, **programme):
    health = stage.last["health"]
    stage.last["health"] = health = health | {"programme": health["programme"] | programme}
    stage.send(("health", health))


def list_rows(stage, *changes):
    """Rows that differ so from a plain one that is pending."""
    message = stage.last["programme"]
    plain = message["rows"][-1] | {"label": ""}
    rows = [plain | {"row": at} | each for at, each in enumerate(changes, 1)]
    stage.send(("programme", message | {"rows": rows}))


def refuse(stage, action, reason):
    health = stage.last["health"]
    event = {"kind": "refused", "action": action, "reason": reason}
    stage.send(("events", event | {"run": health["run"], "time": health["time"]}))


def skips(page, row):
    """On a busy computer a banner may move the list, and the click is then passed over."""
    page.locator(f"#row-{row} button").first.dispatch_event("click")
    return page.locator(f"#row-{row}").get_attribute("data-state") == "skipped"


def test_day_is_followed_from_arming_to_its_curve(stage, visit):
    page = visit("driven", 0)
    doing, rows = page.locator("#doing"), page.locator("#rows li")
    expect(doing).to_have_text("Arm the rig to go on.")
    expect(doing).to_have_class("held")
    expect(rows).to_have_text(
        [re.compile(each) for each in (re.escape(MARKUP), "0.6 m/s", "Pending")]
    )
    expect(page.locator("#settings")).to_be_hidden()

    stage.play_until(45)
    expect(doing).to_have_text("Returning. Then it pauses.")
    expect(page.locator("#place")).to_contain_text("m of 20, astern at")
    expect(page.locator("#verdict")).to_contain_text(f"Tow 1 ({MARKUP}): ✔ good run")
    assert number(rows.first.inner_text(), "Done:") == pytest.approx(4.81 * 0.81 - 0.25, abs=0.3)

    play_to(stage, "Reset and arm")
    expect(rows.nth(1)).to_contain_text("again: It was cut short: the instrument `dynamometer`")
    play_to(stage, "is over")
    stage.stop()  # at once, so that only its last frame can tell
    expect(page.locator("#tally")).to_have_text("3 of 5 done, 2 skipped")
    expect(page.locator("#alert")).to_contain_text("The programme is over. No link")
    expect(page.locator("#programme")).to_have_css("opacity", "1")
    expect(page.locator("#tows p")).to_have_text([re.compile(f"^{n}. ahead") for n in (1, 3, 5, 7)])
    expect_drawn(page, "rows-curve", "done, 95 %")
    result = stage.last["programme"]["rows"][1]["result"]
    reading = hover(page, "rows-curve", 0.6 / 0.9 / 1.05)
    shown = [number(reading, after) for after in ("done", "95 %", "to")]
    wanted = [result["force"] + k * result["error"] for k in (0, -2, 2)]
    assert shown == pytest.approx(wanted, abs=1e-3)
    expect_drawn(page, "loop-carriage_position", "position [m]")


@pytest.mark.thorough
def test_each_control_gives_one_order_for_a_double_click_and_none_moves(stage, visit):
    page = visit("driven", 30, TABLET)
    places = page.evaluate(CONTROLS)

    def work(action, control, *, twice=True):
        wanted = stage.play_to_order(action)
        beats(stage)
        control.dblclick() if twice else control.click()
        assert stage.next_order() == ({"label": ""} if action == "add" else {}) | wanted
        stage.play_until(stage.last["health"]["time"] + 0.5)

    amount, answer = page.get_by_label("Speed or thrust"), page.locator("#add-answer")
    amount.fill("9")
    work("pause", button(page, "Pause"), twice=False)
    work("skip", button(page, "Skip row 3"))
    expect(page.locator("#row-3")).to_contain_text("Skipped")
    work("repeat", button(page, "Restore row 3"))
    work("add", button(page, "Add row"))
    expect(answer).to_contain_text("9 m/s is above `carriage.max_speed`")
    expect(amount).to_have_value("9")
    assert page.evaluate(CONTROLS) == places

    amount.fill("0,45")
    page.get_by_label("Hold").fill("8")
    page.get_by_label("Row's label").fill(MARKUP)
    work("add", button(page, "Add row"))
    expect(answer).to_have_text("Row 4 is added.")
    expect(amount).to_have_value("")
    work("repeat", button(page, "Repeat row 1"))
    expect(page.locator("#row-1")).to_contain_text("It is repeated as row 5.")
    button(page, "Repeat row 1").click()  # the second half of a slow double click
    work("resume", button(page, "Resume"), twice=False)
    expect(button(page, "Resume")).to_be_disabled()
    assert page.evaluate(CONTROLS) == places
    assert page.evaluate("document.documentElement.scrollWidth") <= 768


@pytest.mark.thorough
def test_hand_driven_rows_are_ticked_off_and_stale_data_disable_them(stage, visit):
    page = visit("by_hand", 3)
    expect(page.locator("#doing")).to_have_text("Tow row 1 at 0.5 m/s.")
    expect(page.locator("#carriage")).to_be_hidden()
    expect(page.locator("#time-left")).to_be_empty()
    stage.play_until(35)
    expect(page.locator("#row-2")).to_contain_text("✔ Done")
    expect(page.locator("#tally")).to_have_text("Driven by hand. 1 of 2 done")
    expect_drawn(page, "rows-curve", "done, 95 %, now")
    live = page.locator("#programme button:enabled:visible")
    expect(live).to_have_text(["Pause", "Skip", "Repeat", "Add row"])
    stage.now += 3
    expect(live).to_have_count(0)
    stage.play("health")
    expect(live).to_have_count(4)
    stage.drawn(2)
    button(page, "Skip row 1").click()  # the banner has only just gone
    expect(page.locator("#row-1")).to_contain_text("The list has just moved.")
    beats(stage)
    button(page, "Skip row 1").click()
    assert stage.next_order() == {"action": "skip", "row": 1}


@pytest.mark.exhaustive
def test_what_is_typed_is_read_rightly_or_refused_and_silence_is_told(stage, visit):
    stage.actions.append("locate")
    page = visit("driven", 3)
    amount, answer = page.get_by_label("Speed or thrust"), page.locator("#add-answer")
    page.get_by_label("Kind of row").select_option("thrust")
    for text, words in (
        ("", "Give a thrust"),
        ("1,250", "1.250 or 1250"),
        *((text, "plain number") for text in ("1.2.3", "1,2,3", "0x10", "1 5", "4 N", "1e999")),
    ):
        amount.fill(text)
        amount.press("Enter")
        assert words in answer.inner_text()
    page.get_by_label("Kind of row").select_option("speed")
    amount.fill(" \N{MINUS SIGN}0,750 ")
    amount.press("Enter")
    assert stage.next_order() == {"action": "add", "speed": -0.75, "label": ""}
    beats(stage, 18)
    expect(answer).to_contain_text("No answer came")
    page.get_by_label("Kind of row").select_option("ship")
    page.get_by_label("Hold").fill("20")
    button(page, "Add row").click()
    assert stage.next_order() == {"action": "add", "thrust": "ship", "hold": 20, "label": ""}

    page.get_by_label("really at").fill("2,5")
    button(page, "Set position").click()
    assert stage.next_order() == {"action": "locate", "position": 2.5}
    refuse(stage, "locate", "Disarm the rig first.")
    expect(page.locator("#locate-answer")).to_have_text("✖ Disarm the rig first.")
    button(page, "Skip row 2").click()
    assert stage.next_order() == {"action": "skip", "row": 2}
    refuse(stage, "skip", MARKUP)
    expect(page.locator("#row-2 .answer")).to_contain_text(MARKUP)
    expect(page.locator("#alert")).to_be_empty()
    button(page, "Simulate unplug").click()
    assert stage.next_order() == {"action": "unplug", "instrument": "dynamometer", "seconds": 3}


@pytest.mark.exhaustive
def test_long_list_follows_the_day_but_not_under_the_pointer_and_outlasts_a_restart(stage, visit):
    page = visit("driven", 3, timezone_id="UTC", locale="en-GB")
    page.evaluate(f"Date.now = () => {datetime(2030, 1, 7, 23, tzinfo=UTC).timestamp() * 1000}")
    free = {"speed": None, "thrust": 4, "status": "done"}
    rows = [
        free | {"result": {"final_speed": 0.93, "settled": False}},
        free | {"result": None},
        {"status": "failed", "attempts": 3, "reason": "Too short. " * 50},
        free | {"result": {"ship": {"distance": 100, "energy": 182e3, "planned_energy": 180e3}}},
        *[{}] * 496,
    ]
    list_rows(stage, *rows)
    doubt = {"low": 3, "high": 5, "speed": 0, "travel": 20}
    change(stage, row=100, time_left=5400, carriage=doubt)
    expect(page.locator("#row-100")).to_be_in_viewport()
    expect(page.locator("#time-left")).to_have_text("About 1 h 30 min left, until 00:30 on Tuesday")
    expect(page.locator("#place")).to_have_text("Carriage: 4.00 ± 1.00 m of 20")
    expect(page.locator("#row-1")).to_contain_text("Final speed 0.930 m/s, not yet settled")
    expect(page.locator("#row-3")).to_contain_text("Failed 3 times: Too short.")
    expect(page.locator("#row-4")).to_contain_text("100 m, 182 kJ, planned 180")
    heights = page.locator("#rows li").evaluate_all("(all) => all.map((li) => li.offsetHeight)")
    assert len(set(heights)) == 1
    expect_drawn(page, "rows-curve", "pending, failed, now")

    page.locator("#row-101").hover()
    change(stage, row=200)
    expect(page.locator("#row-200")).to_contain_text("Next")
    expect(page.locator("#row-100")).to_be_in_viewport()

    page.get_by_label("Row's label").fill("half typed")
    stage.stop()
    stage.start()
    change(stage)
    stage.drawn()
    expect(page.locator("#rows li")).to_have_count(500)
    list_rows(stage, *rows[:3], {"skipped": True}, *rows[4:])
    expect(page.locator("#row-4")).to_contain_text("Skipped")
    expect(page.get_by_label("Row's label")).to_have_value("half typed")


@pytest.mark.exhaustive
@pytest.mark.alone
@pytest.mark.parametrize("name", ["driven", "by_hand"])
def test_real_service_obeys_the_page_and_its_end_is_shown(browser, name):
    port, (rig, settings) = free_port(), RIGS[name]
    patient = PATIENT if name == "by_hand" else sets(supervisor__timeout=3)
    run = "run", rig, "--pace", 2, "--web-port", port, "--duration", 3600, "--json"
    page, errors, _ = watched_page(browser, viewport=DESK)
    with page, started(*run, *sets(**settings), *patient) as service:
        until(lambda: listening(port), 60)
        page.goto(f"http://localhost:{port}/")
        for row in (2, 3) if name == "driven" else (1,):
            until(partial(skips, page, row), 60)
        expect(page.locator("#doing")).to_have_text("The programme is over.", timeout=200_000)
        expect(page.locator("#rows [data-state=done]")).to_have_count(1)
        assert [error for error in errors if "WebSocket connection to" not in error] == []
        summary = finished(service, status=1)
    assert [row["skipped"] for row in summary["programme"]].count(False) == 1
