"""The worklist: what comes first, finding a job, and staying current."""

import re

import pytest
from playwright.sync_api import expect

from web.reviewer import TEAM_KEYS, analysed, document, fibrillating_mv, sample_mv

SHORT = document(sample_mv()[:1000])


def conclude(api, job: str, urgency: str) -> None:
    change = {"action": "conclusion", "text": "As read", "urgency": urgency}
    api.post(f"{job}/corrections", json=change).raise_for_status()


def test_an_unread_critical_job_comes_first_and_the_rest_is_filtered_and_sorted(user, api):
    page, links = user.page, user.page.locator("#jobs a")
    analysed(api, document(fibrillating_mv()), patient_id="VF")
    conclude(api, analysed(api, SHORT, patient_family_name="García"), "abnormal")
    conclude(api, analysed(api, SHORT, patient_id="OK"), "normal")
    user.home()
    user.expect_text("#urgent", re.compile("VF Critical Ventricular fibrillation.*does not expire"))
    expect(page).to_have_title("(1 critical) Spikebeat")
    expect(links).to_have_text(["Patient OK", "García"])
    page.get_by_role("searchbox").fill("garcia")
    expect(links).to_have_text(["García"])
    page.get_by_role("searchbox").fill("")

    page.locator("#urgent a").click()
    user.wait_for_trace()
    user.leave()
    expect(links).to_have_text(["Patient OK", "García", "Patient VF"])
    expect(page.locator("#urgent")).to_be_hidden()
    page.locator("#filter").get_by_label("Order").select_option("urgency")
    expect(links).to_have_text(["Patient VF", "García", "Patient OK"])
    page.get_by_label("Urgency").select_option("abnormal")
    expect(links).to_have_text(["García"])


def test_the_list_keeps_refreshing_and_keeps_its_place_on_a_phone(visit, api):
    for number in range(21):
        api.post("jobs", params={"patient_id": f"P-{number}"}, content=b"no ECG")
    newest = analysed(api, SHORT, patient_id="Last")
    with visit(viewport={"width": 390, "height": 640}, has_touch=True) as user:
        page, links = user.page, user.page.locator("#jobs a")
        page.clock.install()
        user.home()
        expect(links.first).to_be_in_viewport()
        user.button("Show older").click()
        expect(links).to_have_count(22)

        page.route("**/jobs?*", lambda route: route.fulfill(status=502))
        page.clock.run_for(10_000)
        user.expect_text("#stale", "may be out of date")
        page.unroute("**/jobs?*")
        api.delete(newest).raise_for_status()
        page.clock.run_for(5000)
        expect(links).to_have_count(21)
        expect(page.locator("#stale")).to_be_hidden()
        user.excuse(502)  # only now, since several polls may have been refused

        links.last.scroll_into_view_if_needed()
        place = links.last.bounding_box()
        links.last.tap()
        user.expect_text("#status", "could not be analysed")
        expect(page.locator("#status")).to_be_in_viewport()
        page.go_back()
        expect(links.last).to_be_focused()
        assert links.last.bounding_box()["y"] == pytest.approx(place["y"], abs=1)


def test_a_team_shares_a_worklist_in_which_a_sender_only_reads(visit, team_api):
    for number in (1, 2):
        job = analysed(team_api, document(), patient_id=f"P-{number}", order_id=f"A-{number}")
    team_api.post(f"{job}/signature").raise_for_status()
    with visit(key=TEAM_KEYS["send"], viewport={"width": 390, "height": 640}) as user:
        page, links = user.page, user.page.locator("#jobs a")
        user.home()
        user.expect_text(".who", "Test sender · ward · may upload and read")
        expect(links).to_have_text(["Patient P-2", "Patient P-1"])
        assert page.locator("header").bounding_box()["height"] < 80
        expect(user.button("Delete ecg.json")).to_have_count(1)  # not the signed one
        page.get_by_label("State").select_option(label="Not signed")
        expect(links).to_have_text(["Patient P-1"])
        page.get_by_label("State").select_option(label="Any state")
        page.get_by_role("searchbox").fill("a-2")
        expect(links).to_have_text(["Patient P-2"])
        links.click()
        user.wait_for_trace()
        user.press("v", "1")
        user.expect_told("Your role may read")
        for control in ("#finish", "#edit", "#to-report", "[data-command=confirm-family]"):
            expect(page.locator(control)).to_be_hidden()
