"""The pages in Chromium, with no network."""

import os
import shutil

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from support import FIXTURES, program

import at1xi

AWKWARD = '</script><b>a</b> & <a href="https://example.invalid">$x_{</a>'
PATIENCE = 120_000


@pytest.fixture
def opened():
    """It gives a page that has been drawn. No page may ask for anything, or report an error."""
    troubles = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program("chromium"),
            chromium_sandbox=os.geteuid() != 0 and None,
            args=["--enable-unsafe-swiftshader"],
        )

        def open_page(path):
            page = browser.new_context(
                offline=True, viewport={"width": 1300, "height": 900}
            ).new_page()
            page.set_default_timeout(PATIENCE)
            own = (path.as_uri(), "data:", "blob:")
            page.on("request", lambda r: r.url.startswith(own) or troubles.append(r.url))
            page.on("pageerror", lambda error: troubles.append(error))
            page.on("console", lambda line: line.type == "error" and troubles.append(line.text))
            page.goto(path.as_uri())
            page.wait_for_selector("body.drawn")
            return page

        yield open_page
        browser.close()
    assert troubles == []


def wait_for_step(page, step):
    expect(page.locator("output")).to_contain_text(f"Step {step}:", timeout=PATIENCE)


def marker(page):
    return page.locator(".curve").evaluate("plot => [plot.data.at(-1).x[0], plot.data.at(-1).y[0]]")


def test_the_slider_moves_the_picture_and_the_marker(small_run, opened):
    page, history = opened(small_run.folder / "report.html"), small_run.history
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    picture, dot = page.locator(".picture"), page.locator(".curve .trace:last-child .point")
    least_v = "plot => Math.min(...plot.data[1].z.map(row => Math.min(...row.filter(v => v <= 1))))"
    wait_for_step(page, history["step"][-1])
    last, place = picture.screenshot(), dot.bounding_box()
    assert picture.evaluate(least_v) < 0.01

    slider = page.get_by_role("slider")
    slider.press("Home")
    slider.press("ArrowRight")
    wait_for_step(page, 2)
    assert marker(page) == pytest.approx(
        [0.3 * history["t"][1], history["reaction_top_right"][1]], 1e-3
    )
    assert picture.evaluate(least_v) == 1
    assert picture.screenshot() != last and dot.bounding_box()["x"] < place["x"] - 100

    # A click on the curve's last point leads back to its step.
    place = page.locator(".curve .trace:first-child .point").last.bounding_box()
    page.mouse.click(place["x"] + 2, place["y"] + 2, delay=100)
    wait_for_step(page, history["step"][-1])

    width = "plot => plot.layout.yaxis.range[1] - plot.layout.yaxis.range[0]"
    whole = picture.evaluate(width)
    page.get_by_role("button", name="Close-up").click()
    assert picture.evaluate(width) < 0.8 * whole


def test_a_solid_crack_can_be_turned(opened, tmp_path):
    settings = {"loading.times": [1e-4], "adapt.h_min": 0.1, "length.xi": 0.15}
    run = at1xi.run(at1xi.load_case("penny-crack", settings), tmp_path / "run", progress=False)
    picture = (page := opened(run.folder / "report.html")).locator(".picture")
    x, y, z = np.array(picture.evaluate("p => ['x', 'y', 'z'].map(a => [...p.data[0][a]])"))
    (crack,) = run.case["crack"]
    assert 0 < np.linalg.norm([x, y, z], axis=0).max() - crack["radius"] < 0.3  # Three cells.

    picture.scroll_into_view_if_needed()
    before, box = picture.screenshot(), picture.bounding_box()
    page.mouse.move(box["x"] + 200, box["y"] + 200)
    page.mouse.down()
    page.mouse.move(box["x"] + 330, box["y"] + 240, steps=4)
    page.mouse.up()
    assert picture.evaluate("plot => plot.layout.scene.camera.eye.x") != pytest.approx(1, abs=0.1)
    assert picture.screenshot() != before


def test_names_with_markup_stay_text(opened, tmp_path):
    settings = {
        "boundary.1.name": AWKWARD,
        "units.force": "<i>N</i>",
        "loading.times": [1e-3, 2e-3],
    }
    run = at1xi.run(at1xi.load_case("bar", settings), tmp_path / "<b>bar", progress=False)
    page = opened(run.folder / "report.html")
    assert page.locator("h1").inner_text() == "<b>bar"
    assert page.locator(".curve .legendtext").first.text_content() == f"{AWKWARD}_x"
    assert page.locator(".curve .ytitle").text_content() == "force (<i>N</i>/mm)"
    assert page.locator("b, i, .legend a").count() == 0


def test_a_run_of_the_first_format_gets_the_same_page(opened, tmp_path):
    folder = shutil.copytree(FIXTURES / "run-format-1", tmp_path / "old")
    run = at1xi.open_run(folder)
    wait_for_step(opened(at1xi.report(folder)), run.steps[-1])
