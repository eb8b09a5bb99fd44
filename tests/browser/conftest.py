"""A real server process, and a real Chromium that reports every console error."""

import re
import shutil
import signal
import subprocess
import sys

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.clinic import PASSWORD

PATIENCE_MS = 90_000  # other tests may have the cores


@pytest.fixture(scope="module")
def browser():
    path = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if not path:
        pytest.skip("Chromium is not installed")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path)
        yield browser
        browser.close()


class Server:
    def __init__(self):
        command = [sys.executable, "-m", "vitalcase", "serve", "--port", "0"]
        self.process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )
        self.log = ""
        for line in self.process.stdout:
            self.log += line
            if found := re.search(r"(http://\S+)/setup\S+", line):
                self.setup_link, self.url = found[0], found[1]
                return
        raise AssertionError(self.log)

    def stop(self):
        if self.process.returncode is None:
            self.process.send_signal(signal.SIGINT)
            self.log += self.process.communicate(timeout=30)[0]
        return self.log


@pytest.fixture
def server(browser, home):
    server = Server()
    yield server
    assert "ERROR" not in server.stop()


class Visitor:
    """One person's browser. `errors` must be empty when the test ends."""

    def __init__(self, browser, server):
        self.page = browser.new_context(base_url=server.url).new_page()
        self.page.set_default_timeout(PATIENCE_MS)
        self.errors = []
        self.page.on("console", lambda said: said.type == "error" and self.errors.append(said.text))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("dialog", lambda dialog: dialog.accept())

    def press(self, name):
        self.page.get_by_role("button", name=name).first.click()

    def follow(self, name):
        self.page.get_by_role("link", name=name).first.click()

    def fill(self, label, text):
        self.page.get_by_label(re.compile(rf"^\s*{label}\b")).first.fill(text)

    def sees(self, text):
        expect(self.page.get_by_text(text).locator("visible=true").first).to_be_visible()

    def choose_password(self, button):
        self.fill("Password", PASSWORD)
        self.fill("The same again", PASSWORD)
        self.press(button)
        self.sees("Drop a file here")

    def assess(self, files, person):
        self.page.goto("/")
        self.page.get_by_label("Choose files").set_input_files(files)
        self.sees("Recognised")
        self.fill("Person", person)
        self.press("Assess")
        self.sees_result()

    def sees_result(self):
        expect(self.page.locator("#plots canvas").first).to_be_visible()

    def was_refused_once(self, status):
        """Chromium logs every refusal as an error."""
        assert len(self.errors) == 1 and str(status) in self.errors.pop()

    def check_accessibility(self):
        found = Axe().run(self.page).response["violations"]
        serious = [one for one in found if one["impact"] in ("serious", "critical")]
        assert not [(self.page.url, one["id"], one["nodes"][0]["html"]) for one in serious]


@pytest.fixture
def visitor(browser, server):
    """Opens another browser."""
    visitors = []

    def open_browser():
        visitors.append(Visitor(browser, server))
        return visitors[-1]

    yield open_browser
    for one in visitors:
        one.page.context.close()
    assert [error for one in visitors for error in one.errors] == []


@pytest.fixture
def admin(visitor, server):
    """Has followed the link that the first start printed."""
    admin = visitor()
    admin.page.goto(server.setup_link)
    admin.check_accessibility()
    admin.fill("Name", "owner")
    admin.choose_password("Make the account")
    return admin
