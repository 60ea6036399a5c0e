"""The game: that playing it well pays, and that its controls work."""

import pytest

REACTION = 0.4  # s between the needle and the finger, for pressing and for letting go

# A player is called once a frame with the round, and returns its gain.
PLAYERS = {
    "following": f"""() => {{
        const seen = [];
        const lag = Math.round({REACTION} / FRAME);
        return ({{colder}}) => seen[seen.push(colder) - 1 - lag] ? high : low;
    }}""",
    "best constant gain": "() => () => constant",
    "never": "() => () => low",
    "always": "() => () => high",
    "tapping": "() => ({clock}) => clock % 1 < 0.3 ? high : low",
    "tapping slowly": "() => ({clock}) => clock % 4 < 1 ? high : low",
}


def wins(page, level, player, rounds):
    return page.evaluate(f"""() => {{
        const FRAME = 1 / 20, {{low, high, constant}} = parameters.gains;
        return Array.from({{length: {rounds}}}, (_, k) => {{
            const round = new Rounds.Round(Rounds.LEVELS[{level}], k + 1);
            const player = ({PLAYERS[player]})();
            while (!round.over) round.play(FRAME, player(round));
            return round.won;
        }}).filter(Boolean).length;
    }}""")


def test_in_the_last_round_following_the_gauge_wins_twice_as_often_as_any_blind_play(visit):
    page, _ = visit("game")
    following, constant, *blind = (wins(page, 2, player, 300) for player in PLAYERS)
    assert following >= 2 * max(blind)
    assert following > 1.3 * constant, "deciding must also beat the best way of not deciding"


@pytest.mark.parametrize("level", [0, 1])
def test_an_easy_round_is_won_by_following_the_gauge_and_lost_by_doing_nothing(level, visit):
    page, _ = visit("game")
    assert wins(page, level, "following", 20) >= 18
    assert wins(page, level, "never", 20) == 0


def test_a_round_lasts_under_40_seconds(visit):
    assert max(visit("game")[0].evaluate("Rounds.LEVELS.map(level => level.duration)")) < 40


def start(visit):
    page, figure = visit("game")
    page.evaluate("document.body.style.height = '5000px'")
    figure.get_by_role("button", name="Start").click()
    return page, figure, figure.get_by_role("button", name="Hold")


def test_space_steers_and_never_scrolls_whichever_control_was_last_touched(visit):
    page, figure, hold = start(visit)
    for control in [*figure.locator("button, input").all(), None]:
        control.focus() if control else figure.locator("canvas").click()
        page.keyboard.down("Space")
        page.keyboard.down("Space")  # a held key repeats
        assert hold.get_attribute("aria-pressed") == "true"
        page.keyboard.up("Space")
        assert hold.get_attribute("aria-pressed") == "false"
    assert not figure.get_by_label("Slow").is_checked()
    figure.get_by_role("button", name="Give up").click()
    page.keyboard.press("Space")  # a moment too late
    page.wait_for_timeout(200)
    assert page.evaluate("scrollY") == 0
    assert "You gave up" in figure.get_by_role("status").inner_text()


def test_a_held_finger_wins_the_first_round_which_leads_to_the_second(visit):
    page, figure = visit("game")
    page.clock.install()
    page.reload()
    figure.get_by_role("button", name="Start").tap()
    box = figure.get_by_role("button", name="Hold").bounding_box()
    touch, finger = page.context.new_cdp_session(page), {"x": box["x"] + 20, "y": box["y"] + 20}
    touch.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [finger]})
    figure.locator("[aria-pressed=true]").wait_for()
    for _ in range(250):
        page.clock.fast_forward(100)
        if figure.get_by_text("You found the egg").count():
            break
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    figure.locator("[aria-pressed=false]").wait_for()
    assert figure.get_by_role("button", name="Next round").is_visible()
    page.keyboard.press("Enter")
    assert figure.get_by_label("Round 2").get_attribute("aria-current") == "true"
    page.keyboard.press("Enter")
    assert figure.get_by_role("button", name="Give up").is_visible()


def test_an_enter_that_is_still_held_from_steering_keeps_the_result(visit):
    page, figure, _ = start(visit)
    page.keyboard.down("Enter")
    figure.get_by_role("button", name="Give up").dispatch_event("click")
    page.keyboard.down("Enter")  # a held key repeats
    assert "You gave up" in figure.get_by_role("status").inner_text()


def test_the_last_round_ends_with_the_rivals_counts(visit):
    page, figure = visit("game")
    figure.get_by_label("Round 3").tap()
    figure.get_by_role("button", name="Start").tap()
    page.wait_for_timeout(600)  # so that the next tap is no double tap
    figure.get_by_role("button", name="Give up").tap()
    assert "Its wins: never pressing" in figure.get_by_role("status").inner_text()
