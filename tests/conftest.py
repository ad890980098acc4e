import os
import sqlite3
import sys
import uuid

import pytest
from hypothesis import HealthCheck, Phase, settings
from sqlalchemy import Engine, create_engine, event, make_url, text

from fin_monitor.cli import main
from fin_monitor.home.folder import Home
from fin_monitor.jit import announce_compiling
from fin_monitor.store.rows import MOST_VARIABLES
from tests.inboxes import no_pause, smtp, webhook  # noqa: F401 (fixtures)
from tests.support import Outcome, run_command
from tests.yahoo_server import YahooServer, isolated_yfinance

# Explaining a failure runs it again many times over, which takes minutes where each run is a scan.
PHASES = [phase for phase in Phase if phase is not Phase.explain]
# The first example of a test may compile a kernel, so time limits would only measure the compiler.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    phases=PHASES,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A developer's own settings must not reach the tests, least of all their notification addresses. And a
# test that forgets its stand-in for Yahoo meets a closed port on this machine, not the real one.
for name in [name for name in os.environ if name.startswith("FIN_MONITOR_")]:
    del os.environ[name]
os.environ["FIN_MONITOR_YAHOO__URL"] = "http://127.0.0.1:9"

# It is said once a process. Said here, it stays out of the output of whichever test is the first to compile.
announce_compiling()


@event.listens_for(Engine, "connect")
def limit_variables(driver, _):
    """Every test meets the limit of the oldest SQLite that is supported."""
    if isinstance(driver, sqlite3.Connection):
        driver.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, MOST_VARIABLES)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """CI provides PostgreSQL, Dask, an old SQLite and Chromium, so there a skipped test is a failed one."""
    report = yield
    if report.skipped and os.environ.get("REQUIRE_SERVICES"):
        report.outcome, report.longrepr = (
            "failed",
            f"Skipped although REQUIRE_SERVICES is set: {report.longrepr}",
        )
    return report


@pytest.fixture
def postgres_url():
    """A new, empty database on the server named by TEST_POSTGRES_URL."""
    if "TEST_POSTGRES_URL" not in os.environ:
        pytest.skip("no PostgreSQL: set TEST_POSTGRES_URL, as .ci/run does")
    url, name = make_url(os.environ["TEST_POSTGRES_URL"]), f"test_{uuid.uuid4().hex}"
    engine = create_engine(url.set(drivername="postgresql+psycopg"), isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.execute(text(f"CREATE DATABASE {name}"))
        yield url.set(database=name).render_as_string(hide_password=False)
        connection.execute(text(f"DROP DATABASE {name} WITH (FORCE)"))
    engine.dispose()


@pytest.fixture(params=["sqlite", "postgresql"])
def home(request, tmp_path):
    """An empty home, once on each database."""
    return Home.at(
        tmp_path, request.getfixturevalue("postgres_url") if request.param == "postgresql" else None
    )


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FIN_MONITOR_DEBUG", "1")

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["fin-monitor", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main()
        outcome = Outcome(stop.value.code or 0, *capsys.readouterr())
        assert outcome.status == status, outcome
        return outcome

    return run


@pytest.fixture
def yahoo(monkeypatch):
    with YahooServer() as server, isolated_yfinance():
        for name, value in {"URL": server.url, "PAUSE": "0", "BACKOFF": "0"}.items():
            monkeypatch.setenv(f"FIN_MONITOR_YAHOO__{name}", value)
        yield server


@pytest.fixture(scope="session")
def demo_home(tmp_path_factory):
    """A folder in which the demo has run. Read it only."""
    folder = tmp_path_factory.mktemp("demo")
    outcome = run_command("--home", folder, "demo")
    assert outcome.status == 0, outcome
    (folder / "output.txt").write_text(outcome.out, encoding="utf-8")
    return folder


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of a page's time, and tests of its words need none."""
    monkeypatch.setattr("fin_monitor.report.pages.draw_timelines", lambda *arguments: [])
    monkeypatch.setattr("fin_monitor.report.pages.draw_design_delays", lambda *arguments: None)
