"""Open the dashboard in the user's browser."""

import threading
from collections.abc import Callable


def opener(wanted: bool, fragment: str = "") -> Callable[[str], None]:
    def open_page(url: str) -> None:
        import webbrowser

        if wanted:  # on a thread, since some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=[url + fragment], daemon=True).start()

    return open_page
