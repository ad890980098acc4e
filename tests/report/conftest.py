import pytest

from fin_monitor.report import pages


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of a page's time, and tests of its words need none."""
    monkeypatch.setattr(pages, "draw_timelines", lambda *arguments: [])
    monkeypatch.setattr(pages, "draw_design_delays", lambda *arguments: None)
