"""Delivery through the real apprise, to servers on this machine."""

from types import SimpleNamespace

import pytest
from apprise.plugins.discord import NotifyDiscord
from apprise.plugins.signal_api import NotifySignalAPI

from fin_monitor.home.folder import Home
from fin_monitor.scan import notify
from fin_monitor.store import outbox

OUTAGE = [("failure", f"S{number}: Reason {number}. " + "Some words. " * 8) for number in range(30)]
ALARM = ("alarm", "#1 SPY: down on 2024-01-02")


@pytest.fixture
def home_for(tmp_path, monkeypatch):
    def make(url):
        monkeypatch.setenv("FIN_MONITOR_NOTIFY__URLS", url)
        return Home.at(tmp_path)

    return make


@pytest.fixture
def discord(webhook, monkeypatch):
    """apprise's own Discord plugin, pointed at the webhook, which enforces Discord's limit."""
    monkeypatch.setattr(NotifyDiscord, "notify_url", f"http://127.0.0.1:{webhook.port}")
    webhook.dislikes = lambda text: len(text) > 2000
    return f"discord://{'1' * 18}/{'t' * 68}"


def night(home, *news):
    """Returns the problems, and how much news is still waiting afterwards."""
    with home.database.writing(create=True) as connection:
        with connection.begin():
            for topic, text in news:
                subject, _, message = text.partition(": ")
                series = SimpleNamespace(id=None, symbol=subject.split()[-1])
                outbox.add(connection, series, topic, message, topic, subject=subject)
        problems = notify.deliver(home, connection)
        with connection.begin():
            outbox.clear_delivered(connection, notify.targets(home))
            return problems, len(outbox.pending(connection, outbox.TERMINAL))


def test_a_long_digest_is_fitted_to_the_services_limit(home_for, discord, webhook):
    home = home_for(discord)
    assert night(home, *OUTAGE, ALARM) == ([], 0)
    assert notify.send_now(home, "The scan failed", "Because " * 500) == []
    digest, failure = webhook.messages
    assert digest.index(ALARM[1]) < digest.index("S0: ") < digest.index("more not shown")
    assert min(len(digest), len(failure)) > 1700


def test_a_service_with_room_gets_everything(home_for, webhook):
    assert night(home_for(webhook.url), *OUTAGE, ALARM) == ([], 0)
    assert all(text in webhook.messages[0] for _, text in [*OUTAGE, ALARM])


@pytest.mark.parametrize(
    ("dislikes", "kept"),
    [(lambda text: len(text) > 1500, ALARM[1]), (lambda text: "S0" in text, "new alarms: 1")],
    ids=["a limit that apprise does not know", "a filter on content"],
)
def test_a_message_that_is_never_taken_does_not_block_later_ones(home_for, webhook, dislikes, kept):
    home, webhook.dislikes = home_for(webhook.url), dislikes
    (problem,), waiting = night(home, *OUTAGE, ALARM)
    assert ("shorter" in problem, waiting, kept in webhook.messages[0]) == (True, 0, True)
    assert night(home, ("alarm", "#2 QQQ: up on 2024-01-03")) == ([], 0)
    assert "QQQ: up on" in webhook.messages[1]


@pytest.mark.parametrize(
    "others", ["to=gone@example.com,risk@example.com", "to=risk@example.com&cc=gone@example.com"]
)
def test_a_dead_mailbox_is_named_and_the_others_get_each_digest_once(home_for, smtp, others):
    home = home_for(smtp.url.replace("to=risk@example.com", f"{others}&bcc=audit@example.com"))
    smtp.unknown = {"gone@example.com"}
    for news in ([ALARM], [], []):
        (problem,), waiting = night(home, *news)
    assert smtp.recipients == ["risk@example.com", "audit@example.com"]
    assert ("gone@example.com" in problem, waiting) == (True, 1)
    smtp.unknown = set()
    assert night(home) == ([], 0)
    assert smtp.recipients[2:] == ["gone@example.com"]
    assert all(ALARM[1] in message for message in smtp.messages)


def test_a_dead_recipient_of_another_service_is_tried_again_alone(home_for, webhook, monkeypatch):
    monkeypatch.setattr(NotifySignalAPI, "request_rate_per_sec", 0)
    home = home_for(f"signal://127.0.0.1:{webhook.port}/15550000000/15550000001/15550000002")
    webhook.dislikes = lambda text: "15550000001" in text
    for news in ([ALARM], []):
        (problem,), _ = night(home, *news)
    (message,) = webhook.messages
    assert ("15550000002" in message, ALARM[1] in message, "recipient 1" in problem) == (True, True, True)


@pytest.mark.parametrize("outage", [1, 2, 3])
def test_after_a_short_outage_the_whole_digest_arrives(home_for, webhook, outage):
    tries = iter(range(99))
    webhook.dislikes = lambda text: next(tries) < outage
    assert night(home_for(webhook.url), *OUTAGE, ALARM) == ([], 0)
    assert all(text in webhook.messages[-1] for _, text in [*OUTAGE, ALARM])
    assert len(webhook.messages) == 1 or outage > 1


def test_correcting_one_mailbox_sends_the_others_nothing_again(home_for, smtp):
    smtp.unknown = {"rsik@example.com"}
    night(home_for(smtp.url + "&cc=rsik@example.com"), ALARM)
    assert night(home_for(smtp.url + "&cc=audit@example.com")) == ([], 0)
    assert smtp.recipients == ["risk@example.com", "audit@example.com"]


def test_retries_in_the_address_keep_the_recipients_apart(home_for, webhook, monkeypatch):
    monkeypatch.setattr(NotifySignalAPI, "request_rate_per_sec", 0)
    home = home_for(f"signal://127.0.0.1:{webhook.port}/15550000000/15550000001/15550000002?retry=1&wait=0")
    webhook.dislikes = lambda text: "15550000001" in text
    for news in ([ALARM], []):
        night(home, *news)
    assert len(webhook.messages) == 1


@pytest.mark.parametrize(("delay", "query", "waiting"), [(4.3, "", 0), (0.5, "?rto=0.2", 1)])
def test_a_slow_webhook_gets_one_copy(home_for, webhook, delay, query, waiting):
    webhook.delay = delay
    assert night(home_for(webhook.url + query), ALARM)[1] == waiting
    assert len(webhook.messages) == 1


@pytest.mark.parametrize("service", ["mattermost", "discord", "discord?format=markdown"])
def test_a_symbol_is_text_in_a_chat(home_for, discord, webhook, service):
    url = f"mmost://127.0.0.1:{webhook.port}/{'t' * 26}" if service == "mattermost" else discord + service[7:]
    assert night(home_for(url), ("alarm", "#1 @everyone <@123> [x](http://e.example) *A_B*: down")) == ([], 0)
    (sent,) = webhook.messages
    assert [live for live in ("@everyone", "<@123>", "[x](", " *A_B*") if live in sent] == []
    assert "@everyone <@123> [x](http://e.example) *A_B*: down" in sent.replace("\\", "").replace(
        "\u200b", ""
    )
