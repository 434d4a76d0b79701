"""The map in headless Chromium, with the network switched off."""

import io
import shutil
from contextlib import contextmanager
from types import SimpleNamespace
from urllib.request import urlopen
from xml.etree import ElementTree

import folium
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

import geoloc as gl
from tests.helpers import AWKWARD_TEXT, points, roads

LEAFLET = "window[document.querySelector('.folium-map').id]"
VERMILION, NEAREST_BAND = (213, 94, 0), (140, 190, 226)


@pytest.fixture(scope="module")
def browser():
    program = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if program is None:
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a map, and fails on any script error or any request beyond the file itself."""

    @contextmanager
    def open_map(drawn, ready=".geoloc-panel"):
        path, trouble = tmp_path / "map.html", []
        drawn.save(path)
        with browser.new_context(offline=True, viewport={"width": 1300, "height": 850}) as context:
            page = context.new_page()
            page.on("pageerror", trouble.append)
            page.on("request", lambda request: trouble.append(request.url))
            page.goto(path.as_uri())
            page.wait_for_selector(ready)
            yield page
        assert trouble == [path.as_uri()]

    return open_map


def pixels_of(page, colour):
    """How many pixels have this colour, to the right of the legend."""
    page.wait_for_timeout(400)  # tiles fade in
    image = np.array(Image.open(io.BytesIO(page.screenshot())).convert("RGB"), dtype=int)
    return (np.abs(image[:, 345:] - colour).max(axis=2) < 12).sum()


def hover_over(page, layer):
    point = layer.to_crs(4326).geometry.iloc[0]
    at = page.evaluate(f"{LEAFLET}.latLngToContainerPoint([{point.y}, {point.x}])")
    page.mouse.move(at["x"], at["y"])
    return page.locator(".geoloc-tip").last


def test_the_map_works_offline(opened, town_plan):
    with opened(town_plan.explore(credit="Simulated town")) as page:
        expect(page.locator(".geoloc-legend")).to_contain_text("Upper-tier centre (1)")
        expect(page.locator(".leaflet-control-scale")).to_contain_text("km")
        expect(page.locator(".leaflet-control-attribution")).to_contain_text("Simulated town")
        upper = town_plan.sites[town_plan.sites["tier"] == 2]
        expect(hover_over(page, upper)).to_contain_text(upper["name"].iloc[0])
        expect(hover_over(page, town_plan.demand[-1:])).to_contain_text("Trip (min)14")

        page.mouse.move(0, 0)
        for layer, colour in (
            ("Demand not reached", VERMILION),
            ("Travel-time bands", NEAREST_BAND),
        ):
            before = pixels_of(page, colour)
            page.get_by_label(layer).uncheck()
            assert before > 10 * pixels_of(page, colour) + 10


def test_users_text_is_shown_as_typed(opened, town):
    text = " ".join(AWKWARD_TEXT)
    sites = points((2000, 2000), name=[text], **{text: [text[::-1]]})
    problem = gl.Problem.straight_line(town["demand"], sites, speed=60)
    with opened(gl.evaluate(problem, sites=True).explore(title=text, credit=text)) as page:
        assert page.title() == text
        for selector in (".geoloc-panel > summary", ".geoloc-name", ".leaflet-control-attribution"):
            expect(page.locator(selector)).to_contain_text(text)
        expect(hover_over(page, sites)).to_contain_text(text + text[::-1])


def test_the_report_on_the_roads_shows_text_as_typed(opened):
    text = " ".join(AWKWARD_TEXT)
    layer = roads([(0, 0), (900, 0)], [(450, 500), (450, 3)], name=text, **{text: "fast"})
    report = gl.read_network(layer, speed=text, default_speed=30).report()
    with opened(report.explore()) as page:
        expect(page.locator(".geoloc-panel")).to_contain_text(f"'{text}' is not a speed")
        expect(hover_over(page, points((450, 3)))).to_contain_text(text)


def test_a_plans_report_is_offline_and_shows_text_as_typed(opened, town, tmp_path):
    text = " ".join(AWKWARD_TEXT)
    zones, demand = town["zones"].assign(name=[text, "East"]), town["demand"].assign(**{text: text})
    problem = gl.Problem.straight_line(
        demand, points((2000, 2000), name=text), speed=60, zones=zones
    )

    def save(path):
        plan, profile = gl.evaluate(problem, sites=True), gl.describe_demand(problem, by=text)
        gl.write_report(plan, path, profile, title=text, credit=text, introduction=text)

    with opened(SimpleNamespace(save=save), "h1") as page:
        assert page.title() == page.locator("h1").inner_text() == text
        assert page.get_by_role("cell", name=text, exact=True).count() >= 4
        assert page.locator("script, i").count() == 0
        assert page.evaluate("[...document.images].map(image => image.naturalWidth)") == [768] * 3
        drawing = urlopen(page.locator("img").first.get_attribute("src"))
        assert text in " ".join("".join(ElementTree.parse(drawing).getroot().itertext()).split())


def test_users_can_add_their_own_folium_markers(opened, town_plan):
    drawn, where = town_plan.explore(lines="road"), town_plan.demand.to_crs(4326).geometry.iloc[-1]
    folium.Marker([where.y, where.x], popup="Mine").add_to(drawn)
    with opened(drawn) as page:
        page.locator("img.leaflet-marker-icon").click()
        expect(page.locator(".leaflet-popup-content")).to_have_text("Mine")
    assert folium.Map.default_js, "other maps must keep their scripts"


def test_the_network_map(opened, town_network):
    with opened(town_network.explore()) as page:
        expect(page.locator(".geoloc-legend")).to_have_text("30 km/h")
        assert pixels_of(page, (11, 60, 110)) > 1000


def test_150_000_incidents_make_a_small_page(opened, town, tmp_path):
    demand = points(*np.random.default_rng(0).uniform(0, 4000, (150_000, 2)))
    plan = gl.evaluate(
        gl.Problem.straight_line(demand, town["sites"], speed=60), sites=True, within=1.2
    )
    with opened(plan.explore()) as page:
        assert pixels_of(page, VERMILION) > 1000
    assert (tmp_path / "map.html").stat().st_size < 3e6
