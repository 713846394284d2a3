"""A headless Chromium, for the tests that use the pages as a reader does."""

import os
import shutil
from contextlib import contextmanager

from tests.conftest import skip_outside_ci

# The last two lines keep all pages in one process, since starting one takes longer than most tests.
FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --window-size=1400,1100 --mute-audio
--disable-extensions --disable-site-isolation-trials --renderer-process-limit=1
--disable-features=SpareRendererForSitePerProcess,BackForwardCache"""


class Browser:
    def __init__(self, driver):
        self.driver = driver

    def js(self, script, *arguments):
        return self.driver.execute_script(script, *arguments)

    def wait(self, condition):
        from selenium.webdriver.support.wait import WebDriverWait

        WebDriverWait(self.driver, 60, 0.02).until(lambda _: self.js(f"return {condition}"))

    def settle(self):
        """Wait until errors.html, if that is open, shows what its address asks for."""
        self.wait(
            "document.readyState == 'complete' && (!document.getElementById('tables') "
            "|| document.body.dataset.drawn === location.hash)"
        )

    def open(self, page, fragment=""):
        self.driver.get("about:blank")
        self.driver.get(page.as_uri() + fragment)
        self.settle()

    def find(self, selector, text=None):
        found = self.driver.find_elements("css selector", selector)
        return next(each for each in found if text is None or each.text == text)

    def click(self, selector, text=None):
        self.find(selector, text).click()
        self.settle()

    def type(self, selector, keys):
        self.find(selector).send_keys(keys)
        self.settle()

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(each => each.innerText)"
        return self.js(script, selector)

    def rows(self, table):
        script = (
            "return [...document.querySelectorAll(arguments[0])]"
            ".map(row => [...row.cells].map(cell => cell.innerText))"
        )
        return self.js(script, f"#{table} tbody tr")

    def complaints(self):
        """The console's errors since the last call, such as a script's or a refused request's."""
        return [each["message"] for each in self.driver.get_log("browser")]


@contextmanager
def chromium(profile):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    driver_program = shutil.which("chromedriver")
    if not program or not driver_program:
        skip_outside_ci("needs chromium and chromedriver")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = program
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*FLAGS.split(), f"--user-data-dir={profile}", *["--no-sandbox"] * is_root]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    # With the driver's path given, Selenium downloads nothing and reports nothing.
    with webdriver.Chrome(options, webdriver.ChromeService(driver_program)) as driver:
        yield Browser(driver)
