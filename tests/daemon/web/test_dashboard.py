"""The page in real Chromium, with the daemon, the simulator and Mosquitto as processes."""

import signal

from playwright.sync_api import expect

from tests.daemon.surroundings import Sim, alerts, dashboard_url, price, running
from tests.support.browser import visit
from tests.support.command_line import mmbot
from tests.support.daemon import Daemon, wait_for, write_desk
from tests.support.mosquitto import Mosquitto

expect.set_options(timeout=30_000)


def answer(page, token):
    page.locator("#token").fill(token)
    page.locator("#confirm").click()


def test_a_price_a_fill_a_lost_broker_and_the_kill_button(tmp_path, browser):
    tables = {"quoting": {"step_down": False, "lean": "0"}, "web": {"port": 0}}
    with (
        Sim("--config", write_desk(tmp_path / "exchange", 1), "--flow", "busy") as sim,
        Mosquitto(tmp_path) as broker,
        running(
            tmp_path,
            sim,
            gateway={"sender_comp_id": "MEMBER"},
            mqtt={"port": broker.port},
            **tables,
        ) as daemon,
        visit(browser, url := dashboard_url(daemon)) as page,
    ):
        expect(page.locator("#links")).to_contain_text("MQTT up")
        sim.await_quotes("100")
        broker.client().publish("mmbot/prices/BOND", price("100.30"))
        sim.await_quotes("100.30")
        expect(page.locator("#rows")).to_contain_text("ref. 100.30")

        side, quantity, at = wait_for(lambda: sim.trades, "a trade")[-1]
        traded = "Bought" if side == "buy" else "Sold"
        expect(page.locator("#fills")).to_contain_text(f"{traded} {quantity} at {at}")

        broker.stop()
        expect(page.locator("#links")).to_contain_text("MQTT down")
        expect(page.locator("#alerts")).to_contain_text("No link to the MQTT broker")
        sim.await_quotes("100.30")
        broker.start()
        expect(page.locator("#links")).to_contain_text("MQTT up")
        broker.client().publish("mmbot/prices/BOND", price("99.90"))
        sim.await_quotes("99.90")
        assert alerts(daemon) == ["broker_lost"]
        assert page.errors == []

        page.locator("#kill").click()
        answer(page, "not the token")
        expect(page.locator("#refusal")).to_contain_text("wrong")
        sim.await_quotes("99.90")
        answer(page, token := (daemon.state_dir / "web-token").read_text().strip())
        sim.await_empty()
        expect(page.locator("#headline")).to_contain_text("The desk is halted")
        assert mmbot("health", "--config", daemon.desk_file).status == 0
        assert mmbot("health", "--config", daemon.desk_file, "--quoting").status == 1

        page.locator("#resume").click()
        page.locator("#confirm").click()
        sim.await_quotes("99.90")
        assert daemon.stop() == 0
        expect(page.locator("#lost")).to_contain_text("No contact")
        assert all(request.startswith(url) for request in page.requests)
        assert token not in daemon.log


def test_a_russian_page_counts_the_bonds_with_a_duty(tmp_path, browser):
    with Sim("--flow", "still") as sim:
        desk = write_desk(
            tmp_path, sim.port, ["OLD", "BOND"], desk={"language": "ru"}, web={"port": 0}
        )
        desk.write_text(
            desk.read_text().replace('symbol = "OLD"', 'symbol = "OLD", maturity = 2020-01-01')
        )
        daemon = Daemon(desk).start()
        try:
            url = dashboard_url(daemon)
            with visit(browser, url, width=375) as page:
                expect(page.locator("#totals")).to_contain_text("1 из 1нет обязанностей: 1")
                page.locator("#kill").click()
                answer(page, (daemon.state_dir / "web-token").read_text().strip())
                expect(page.locator("#outcome")).to_contain_text("Котирование остановлено")
                expect(page.locator("#alerts")).to_contain_text("команду kill дал")
                expect(page.locator("#headline")).to_contain_text("Команду kill дал")
                expect(page.locator("#totals")).to_contain_text("остановлен: 1, нет обязанностей")
                kill, resume = (page.locator(id).bounding_box() for id in ("#kill", "#resume"))
                assert kill["y"] == resume["y"]
                assert page.evaluate("document.documentElement.scrollWidth") == 375
                assert page.errors == []
            with visit(browser, f"{url}?lang=en") as page:
                expect(page.locator("#alerts")).to_contain_text("killed by")
        finally:
            daemon.kill()


def test_81_bonds_on_a_phone_behind_a_token_with_a_daemon_that_freezes(tmp_path, browser):
    markup, token = "<img src=x>", "a-token-of-sixteen-or-more"
    symbols = [*(f"RU000A10{number:04}" for number in range(80)), markup]
    tables = {
        "web": {"port": 0, "allowed_hosts": ["desk.example"]},
        "gateway": {"max_messages_per_second": 1000},
    }
    with (
        Sim("--flow", "still") as sim,
        running(tmp_path, sim, symbols, {"MMBOT_WEB__TOKEN": token}, **tables) as daemon,
        visit(browser, dashboard_url(daemon), width=375, height=700) as page,
    ):
        answer(page, token)
        expect(page.locator("#totals")).to_contain_text("81 of 81")
        daemon.ask("kill", symbol=symbols[50], reason=markup)
        expect(page.locator("#rows tr").first).to_contain_text(f"{symbols[50]}ref. 100.00Halted")
        expect(page.locator("#rows tr").first).to_contain_text("Breach in 4:5")
        daemon.ask("kill", symbol=symbols[7])
        first_two = page.locator("#rows tr.trouble td:first-child b")
        expect(first_two).to_have_text([symbols[50], symbols[7]])  # the nearest deadline first
        assert page.locator("main img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 375
        page.locator("#filter").fill("IMG")
        expect(page.locator("#rows td:first-child b")).to_have_text([markup])

        daemon.process.send_signal(signal.SIGSTOP)
        expect(page.locator("#lost")).to_be_visible()
        daemon.process.send_signal(signal.SIGCONT)
        expect(page.locator("#lost")).to_be_hidden()

        # A cancel is not done until the exchange says so.
        sim.process.send_signal(signal.SIGSTOP)
        daemon.ask("kill")
        expect(page.locator("#headline")).to_contain_text("still rest in 79 instruments")
        sim.process.send_signal(signal.SIGCONT)
        expect(page.locator("#headline")).to_contain_text("Nothing is quoted")
