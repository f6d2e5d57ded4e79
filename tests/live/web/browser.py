"""The operator's page, as Chromium shows it."""

from selenium.common.exceptions import WebDriverException
from selenium.webdriver.support.wait import WebDriverWait

from tests.live.sites import TOKEN


class Page:
    def __init__(self, browser, url):
        self.browser, self.url = browser, url
        browser.get("about:blank")
        self.block()
        browser.get_log("performance"), browser.get_log("browser")

    def open(self, fragment=f"#token={TOKEN}"):
        self.browser.get(f"{self.url}/{fragment}")
        return self

    def until(self, condition):
        return WebDriverWait(self.browser, 90, 0.1, [WebDriverException]).until(
            lambda _: condition()
        )

    def find(self, name):
        return self.browser.find_element("id", name)

    def shows(self, name, text):
        return self.until(lambda: text in self.find(name).text)

    def tap(self, name):
        self.until(lambda: self.find(name).is_enabled() and self.find(name).click() is None)

    def heads(self, tone, text):
        """Waits until the header has this colour and says this."""
        self.until(
            lambda: (
                tone in self.find("control").get_dom_attribute("class").split()
                and text in self.find("control").text
            )
        )

    def block(self, *patterns):
        """Requests to these addresses fail, as on a bad network."""
        self.browser.execute_cdp_cmd("Network.setBlockedURLs", {"urls": patterns})
