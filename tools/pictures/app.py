"""`intona app` in Chromium, for its tests, its benchmark and its pictures."""

from pathlib import Path

from playwright.sync_api import Browser, Page, ViewportSize

SIZES: dict[str, ViewportSize] = {
    "phone": {"width": 390, "height": 844},
    "laptop": {"width": 1366, "height": 768},
    "television": {"width": 1920, "height": 1080},
}


class Visitor:
    """Opens pages of one server, and keeps what they log as errors."""

    def __init__(self, browser: Browser, url: str) -> None:
        self.url, self.errors = url, []
        self._context = browser.new_context(viewport=SIZES["laptop"])
        self._context.on(
            "console", lambda message: message.type == "error" and self.errors.append(message.text)
        )
        self._context.on("weberror", lambda error: self.errors.append(str(error.error)))

    def open(self, screen: str = "start", url: str | None = None) -> Page:
        page = self._context.new_page()
        page.goto(url or f"{self.url}#{screen}")
        return page

    def close(self) -> None:
        self._context.close()


def choose(page: Page, path: Path) -> None:
    """Pick a file or a folder in the page's chooser, which is open."""
    chooser = page.get_by_role("dialog")
    chooser.get_by_role("button", name="Home", exact=True).wait_for()
    chooser.get_by_role("textbox", name="Folder").fill(str(path if path.is_dir() else path.parent))
    chooser.get_by_role("textbox", name="Folder").press("Enter")
    chooser.get_by_role("button", name="Use this folder" if path.is_dir() else path.name, exact=True).click()


def drop(page: Page, path: Path, target: str = ".drop") -> None:
    """Drag a file onto the page."""
    picker = page.evaluate_handle(
        "Object.assign(document.createElement('input'), {type: 'file'})"
    ).as_element()
    picker.set_input_files(path)
    files = picker.evaluate_handle(
        "({files}) => { const t = new DataTransfer(); t.items.add(files[0]); return t }"
    )
    page.locator(target).first.dispatch_event("drop", {"dataTransfer": files})


def photograph(page: Page, stem: Path) -> None:
    """STEM-phone.png, STEM-laptop.png and, in the dark, STEM-television.png."""
    for name, size in SIZES.items():
        page.set_viewport_size(size)
        page.emulate_media(color_scheme="dark" if name == "television" else "light")
        page.wait_for_timeout(300)
        page.screenshot(path=f"{stem}-{name}.png", full_page=name == "phone")
    page.set_viewport_size(SIZES["laptop"])
    page.emulate_media(color_scheme="light")
