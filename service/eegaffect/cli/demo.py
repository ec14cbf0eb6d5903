"""`eegaffect demo`."""

from eegaffect.cli import options
from eegaffect.cli.browser import opener


def demo(
    port: options.Port = 8765,
    browser: options.Browser = True,
    device: options.Device = options.DeviceChoice.auto,
) -> None:
    """Run the four networks on a simulated person, in the dashboard."""
    from eegaffect.runtime import first_start

    with first_start.compiling():
        from eegaffect.api.initial_streams import demo_stream
        from eegaffect.api.launch import launch
        from eegaffect.api.settings import ServerSettings

        settings = ServerSettings(port=port, device=device.value)
        launch(settings, [demo_stream()], on_start=opener(browser))
