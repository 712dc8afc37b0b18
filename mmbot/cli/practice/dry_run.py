"""`mmbot --dry-run`: the bot against the bundled exchange, on a fast clock."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmbot.cli import language
from mmbot.cli.language import say
from mmbot.cli.shared import JsonOption, console, day_option, print_json, warn
from mmbot.errors import InputError
from mmbot.words import Phrase

if TYPE_CHECKING:
    from mmbot.simulator.world import World

MOST_DAYS = 1000
MOST_DAYS_REPORTED = 31
DEFAULT_SHIFT_BP, MOST_SHIFT_BP = 50, 1000
DEFAULT_SEED = 3  # its first day has a fill, a requote and a step down


def front_door(
    context: typer.Context,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Trade against a simulated exchange, on a fast clock.")
    ] = False,
    config: Annotated[
        Path | None,
        typer.Option(
            "--config", "-c", metavar="FILE", help="The desk file to try; an example otherwise."
        ),
    ] = None,
    programme: Annotated[
        str | None, typer.Option(metavar="NAME", help="One of `mmbot programme list`.")
    ] = None,
    first_day: Annotated[
        date | None, day_option("--date", "The first day; today, or the tape's day.")
    ] = None,
    days: Annotated[
        int | None, typer.Option(metavar="N", help="How many trading days.", min=1, max=MOST_DAYS)
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(metavar="N", help="Picks the market; the same seed repeats exactly."),
    ] = None,
    tape: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Replay real trades: MOEX ISS JSON, or a table."),
    ] = None,
    faults: Annotated[
        bool, typer.Option("--faults", help="Add crashes, lost links and bad reports.")
    ] = False,
    watch: Annotated[
        bool, typer.Option("--watch", help="Play it on the dashboard, a day in two minutes.")
    ] = False,
    as_json: JsonOption = False,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
    curve: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A zero-coupon curve, for bonds quoted by spread."),
    ] = None,
    curve_shift: Annotated[
        int | None,
        typer.Option(
            metavar="BP",
            help=f"How far it shifts on the first day; {DEFAULT_SHIFT_BP} otherwise.",
            min=-MOST_SHIFT_BP,
            max=MOST_SHIFT_BP,
        ),
    ] = None,
) -> None:
    """A market maker's quoting daemon. Start with: mmbot --dry-run

    The options below are the dry run's. It needs no file, and touches nothing real.
    """
    flags = faults or watch or as_json or None
    options = (config, programme, first_day, days, seed, tape, curve, curve_shift, flags)
    if version:
        from importlib.metadata import version as version_of

        print(f"mmbot {version_of('mmbot')}")
        raise typer.Exit
    if dry_run and context.invoked_subcommand:
        context.fail(say("usage.dry_run_command", invoked_subcommand=context.invoked_subcommand))
    if not dry_run and any(option is not None for option in options):
        context.fail(say("usage.needs_dry_run"))
    if watch and faults:
        context.fail(say("usage.watch_faults"))
    if dry_run:
        seed = DEFAULT_SEED if seed is None else seed
        chosen = config, programme, first_day, days or 1, seed, tape, curve, curve_shift
        raise typer.Exit(_run(*chosen, faults, watch, as_json))
    if not context.invoked_subcommand:
        print(context.get_help())


def _run(
    desk_file: Path | None,
    programme: str | None,
    first_day: date | None,
    days: int,
    seed: int,
    tape_file: Path | None,
    curve_file: Path | None,
    shift_bp: int | None,
    faults: bool,
    watch: bool,
    as_json: bool,
) -> int:
    from mmbot.cli.practice.dry_run_faults import FaultStory
    from mmbot.cli.practice.dry_run_output import document, print_outcome
    from mmbot.cli.practice.dry_run_story import Story
    from mmbot.config.checks import check_for_trading
    from mmbot.simulator.dry_desk import prepare
    from mmbot.simulator.faults.promises import BrokenPromiseError
    from mmbot.simulator.faults.world import FaultyWorld
    from mmbot.simulator.world import World

    example_month = days > 1 and not (desk_file or tape_file)
    changes = {"bonds": {"curve": str(curve_file.absolute())}} if curve_file else None
    desk = prepare(
        desk_file, programme, first_day, tape_file, changes=changes, show_rights=example_month
    )
    if desk_file:  # what `mmbot run` would refuse must not pass its trial
        check_for_trading(replace(desk.config, path=desk_file), desk.first_day)
    warn(desk.config.warnings)
    world_type = FaultyWorld if faults else World
    world = world_type(desk.config, desk.first_day, days, seed=seed, tape=desk.tape)
    _plan_curve(world, shift_bp, asked=bool(curve_file) or shift_bp is not None)
    fault_story = FaultStory(world) if isinstance(world, FaultyWorld) else None
    story = Story(world)
    world.bot.listeners.append(story.hear)
    try:
        (_run_watched if watch else _run_with_progress)(world)
    except BrokenPromiseError as error:
        console(stderr=True).print(f"mmbot: {say('dry.bug', seed=seed, error=error)}")
        return 1
    report = _write_report(world)
    if as_json:
        print_json(document(world) | {"report": str(report)})
    else:
        if fault_story:
            fault_story.print(console())
        market = tape_file.name if tape_file else say("dry.seed", seed=seed)
        print_outcome(console(), world, story, market, report)
    verdicts = [day.verdict for day in world.verdicts] + [day.verdict for day in world.rulings]
    return int("failed" in verdicts)


def _plan_curve(world: "World", shift_bp: int | None, *, asked: bool) -> None:
    if world.bonds.curve:
        if shift_bp != 0:
            world.plan_curve_shift(Decimal(shift_bp or DEFAULT_SHIFT_BP))
    elif asked:
        raise InputError(Phrase("dry.needs_spread"))
    elif world.bonds.lacks_curve:
        warn([Phrase("dry.no_curve")])


def _run_watched(world: "World") -> None:
    from mmbot.cli.practice.dry_run_watch import watching

    with watching(world, console(stderr=True).out):
        world.run()


def _write_report(world: "World") -> Path:
    from mmbot.reports.evidence import Evidence
    from mmbot.reports.page import journal_report

    config, days = world.config, list(world.days)[-MOST_DAYS_REPORTED:]
    path = config.path.with_name("report.html")
    with Evidence.open(config.state_dir, archive=True) as evidence:
        journal_report(evidence, config, days[0], days[-1], language.current()).write(path)
    return path


def _run_with_progress(world: "World") -> None:
    errors = console(stderr=True)
    if not errors.is_terminal or len(world.days) * len(world.config.instruments) == 1:
        world.run()
        return
    from rich.progress import Progress

    with Progress(console=errors, transient=True) as progress:
        task = progress.add_task(say("margin.Trading"), total=1)
        world.run(lambda share: progress.update(task, completed=share))
