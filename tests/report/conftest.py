from contextlib import contextmanager

import pytest

from scripts.browser import MISSING, chromium, chromium_path
from tests.support import unavailable


@pytest.fixture(scope="module")
def open_map():
    """Open a file in Chromium. On leaving, fail if the page logged an error or asked for anything else."""
    if chromium_path() is None:
        unavailable(MISSING)

    @contextmanager
    def opened(path, width=1400, height=900):
        page = browser.new_page(viewport={"width": width, "height": height}, offline=True)
        faults, requests = [], []
        page.on(
            "console", lambda message: message.type in ("error", "warning") and faults.append(message.text)
        )
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append("a dialog opened"), dialog.dismiss()))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        yield page
        page.close()
        assert faults == []
        assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]

    with chromium() as browser:
        yield opened
