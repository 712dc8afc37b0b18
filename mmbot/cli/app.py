"""Every command, wired in one place."""

import typer

from mmbot.cli.calculators import bond, programme, repo
from mmbot.cli.language import LANGUAGE_HELP
from mmbot.cli.officer import assess, audit, letter, reconcile, report, reward, standing
from mmbot.cli.operator import (
    alerts,
    backup,
    check_config,
    ctl,
    health,
    init,
    monitor,
    rehearse,
    run,
    status,
)
from mmbot.cli.practice import dry_run, sim
from mmbot.cli.usage import Commands

app = typer.Typer(
    cls=Commands,
    epilog=LANGUAGE_HELP,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.callback(invoke_without_command=True)(dry_run.front_door)

app.command("init")(init.command)
app.command("check-config")(check_config.command)
app.command("monitor")(monitor.command)
app.command("rehearse")(rehearse.command)
app.command("run")(run.command)
app.command("status")(status.command)
app.command("health")(health.command)
app.add_typer(ctl.app, name="ctl")
app.add_typer(alerts.app, name="alerts")
app.command("backup")(backup.command)
app.command("assess")(assess.command)
app.add_typer(audit.app, name="audit")
app.command("report")(report.command)
app.command("reconcile")(reconcile.command)
app.command("standing")(standing.command)
app.add_typer(letter.app, name="letter")
app.command("reward")(reward.command)
app.command("sim")(sim.command)
app.add_typer(programme.app, name="programme")
app.command("bond")(bond.command)
app.add_typer(repo.app, name="repo")

# Or `mmbot --help` would cut a summary short where it needs a second line.
for each in app.registered_commands:
    each.short_help = (each.callback.__doc__ or "").partition("\n")[0]
    each.epilog = LANGUAGE_HELP
