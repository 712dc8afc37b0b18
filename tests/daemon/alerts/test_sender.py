import html
import json
from queue import SimpleQueue

import pytest

from mmbot.daemon.alerts import sender
from tests.support.command_line import mmbot
from tests.support.daemon import PATIENCE_SECONDS, free_port, wait_for, write_desk
from tests.support.receivers import SECRET, MailServer, Webhook

TYPED = "<b>R&D</b> *x* _y_ [a](b) <!channel> {body} \\n Ёж"


def message(body="body"):
    return {"title": "mmbot: title", "body": body, "level": "warning"}


@pytest.fixture
def hook():
    with Webhook() as hook:
        yield hook


def channel(hook, tries):
    receipts, service = SimpleQueue(), sender.service_for(hook.url)
    service.request_rate_per_sec = 0

    def next_receipt():
        receipt = receipts.get(timeout=PATIENCE_SECONDS)
        return receipt["body"], receipt["outcome"], receipt["tries"], receipt["error"]

    return sender.Channel("1", service, tries, receipts.put), next_receipt


def test_a_message_is_tried_again_but_not_for_ever(hook, monkeypatch):
    monkeypatch.setattr(sender, "FIRST_PAUSE_SECONDS", 0)
    hook.statuses += [500, 500, 503, 429]
    one, receipt = channel(hook, tries=3)
    one.put(message("a"))
    assert [receipt(), receipt()] == [("a", "retrying", 1, "500"), ("a", "failed", 3, "503")]
    one.put(message("b"))
    assert [receipt(), receipt()] == [("b", "retrying", 1, "429"), ("b", "sent", 2, "")]


def test_a_refused_message_holds_up_no_later_one_and_follows_it_at_once(hook, monkeypatch):
    monkeypatch.setattr(sender, "FIRST_PAUSE_SECONDS", 100)
    hook.statuses.append(400)
    one, receipt = channel(hook, tries=3)
    one.put(message("a"))
    assert receipt() == ("a", "retrying", 1, "400")
    one.put(message("b"))
    assert [receipt(), receipt()] == [("b", "sent", 1, ""), ("a", "sent", 2, "")]


def test_a_full_queue_and_a_stop_each_leave_a_receipt(hook, monkeypatch):
    monkeypatch.setattr(sender, "MOST_WAITING", 2)
    hook.open.clear()
    one, receipt = channel(hook, tries=1)
    for body in "abc":
        one.put(message(body))
    one.finish(by=0)
    assert [receipt()[::3] for _ in "abc"] == [
        ("a", "crowded_out"),
        *zip("bc", ["stopped"] * 2, strict=True),
    ]


@pytest.mark.parametrize(
    ("url", "address", "text_of"),
    [
        ("tgram://123456789:abcdefg_hijklmnop/42", "notify_url", lambda post: post["text"]),
        ("slack://T1/B2/C3", "webhook_url", lambda post: post["attachments"][0]["text"]),
    ],
)
def test_text_stays_text_in_a_chat(hook, url, address, text_of):
    service = sender.service_for(url)
    setattr(service, address, f"http://{hook.address}/")
    assert sender.attempt(service, message(f"{TYPED} @everyone")) == ""
    (post,) = hook.posts
    sent = text_of(post).rpartition("title")[2]
    assert TYPED in html.unescape(sent).replace("\xa0", " ")
    assert [markup for markup in ("<b>R", "<!channel>", "@everyone") if markup in sent] == []
    assert post.get("parse_mode", "HTML") == "HTML"
    assert not post.get("mrkdwn")


def test_text_stays_text_in_html_mail():
    with MailServer() as server:
        assert sender.attempt(sender.service_for(f"{server.url}&format=html"), message(TYPED)) == ""
        (mail,) = wait_for(lambda: server.mails, "the mail")
    assert "&lt;b&gt;R&amp;D&lt;/b&gt;" in mail.get_body(["html"]).get_content()


def test_the_test_command_says_how_each_channel_did_and_shows_no_url(tmp_path, hook):
    desk = write_desk(tmp_path, 1, desk={"member": TYPED}, alerts={"urls_file": "urls"})
    with MailServer() as server:
        urls = [hook.url, server.url, f"json://127.0.0.1:{free_port()}/{SECRET}"]
        (tmp_path / "urls").write_text("\r\n".join(urls) + "\r\n", encoding="utf-8-sig")
        result = mmbot("alerts", "test", "--config", desk, "--lang", "ru")
    assert result.status == 1
    assert result.out.splitlines() == [
        "Канал 1 (JSON): доставлено.",
        "Канал 2 (E-Mail): доставлено.",
        "Канал 3 (JSON): НЕ ДОСТАВЛЕНО: нет соединения или ответа.",
    ]
    ((mail,), (post,)) = server.mails, hook.posts
    assert mail["Subject"] == post["title"] == "mmbot: проверка оповещений"
    assert mail.get_content_type() == "text/plain"
    assert TYPED in mail.get_content() and TYPED in post["message"]
    assert SECRET not in json.dumps(post)


def test_a_bad_url_is_refused_by_its_number_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("MMBOT_ALERTS__URLS", f"json://127.0.0.1 telegramm://{SECRET}")
    result = mmbot("check-config", "--config", write_desk(tmp_path, 1))
    assert (result.status, SECRET in result.err) == (2, False)
    assert "URL number 2" in result.err


def test_urls_are_refused_in_the_desk_file(tmp_path):
    result = mmbot("alerts", "test", "-c", write_desk(tmp_path, 1, alerts={"urls": SECRET}))
    assert (result.status, SECRET in result.err) == (2, False)
    assert "MMBOT_ALERTS__URLS" in result.err
