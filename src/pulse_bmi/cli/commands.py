"""The commands that run, check, draw and import a set-up."""

import io
import logging
import signal
import sys
from pathlib import Path

import click

from pulse_bmi import legacy, report
from pulse_bmi._version import __version__
from pulse_bmi.config import ConfigSource, load_setup
from pulse_bmi.config.json_schema import schema_text
from pulse_bmi.errors import OUT_OF_MEMORY, PulseError
from pulse_bmi.forcing.readers.ptq import Q_UNITS
from pulse_bmi.legacy.convert import Imported
from pulse_bmi.output import examples
from pulse_bmi.output.atomic import job, staged_job
from pulse_bmi.output.files import write_text
from pulse_bmi.output.guard import Guard
from pulse_bmi.output.results import Summary
from pulse_bmi.runtime import Recording, Run, open_run
from . import analysis, display, terrain
from .analysis import PATH
from .assimilation import assimilate


class _Commands(click.Group):
    """The group of all commands, which ends each failure with one message and status 1."""

    def invoke(self, context: click.Context) -> object:
        # The summary shows the notes. A plain exit on SIGTERM removes a half-written file.
        logger, silence = logging.getLogger("pulse_bmi"), logging.NullHandler()
        logger.addHandler(silence)
        if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the terminal's encoding
            sys.stdout.reconfigure(errors="replace")
        on_terminate = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
        try:
            return super().invoke(context)
        except PulseError as error:
            raise click.ClickException(str(error)) from None
        except MemoryError as error:  # numpy tells how much it asked for
            raise click.ClickException(f"{OUT_OF_MEMORY} {error}".strip()) from None
        finally:
            signal.signal(signal.SIGTERM, on_terminate)
            logger.removeHandler(silence)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="pulse-bmi")
def main() -> None:
    """SMHI's PULSE catchment model. Begin with: pulse-bmi example"""


for command in (*analysis.COMMANDS, assimilate, terrain.delineate):
    main.add_command(command)


@main.command()
@click.argument("config", type=PATH)
@click.option("-o", "--output", type=PATH, help="Results file, ending in .nc or .csv.")
@click.option("--variables", metavar="NAMES", help="What to write, such as discharge,sm,sp.")
@click.option("--save-state", type=PATH, help="Restart file to write at the end.")
def run(config: Path, output: Path | None, variables: str | None, save_state: Path | None) -> None:
    """Simulate CONFIG, and report the water balance and the fit."""
    if output and save_state and output.resolve() == save_state.resolve():
        raise click.UsageError("The results and the restart file need different names.")
    names = None if variables is None else variables.replace(",", " ").split()
    setup = load_setup(config)
    guard = Guard(setup, saves=True)
    guard.output(output)
    if save_state:
        guard.state(save_state)
    display.show_run(*_simulate(setup, output, names, save_state), output)
    if save_state:
        click.echo(f"Restart file: {save_state}")


@main.command()
@click.argument("config", type=PATH)
def check(config: Path) -> None:
    """Check CONFIG and all of its forcing, without simulating."""
    with display.loading():
        simulation = open_run(config)
    with display.progress_bar("Checking") as progress:
        simulation.forcing.check(progress)
    display.show_check(simulation)


@main.command()
@click.option("-o", "--output", type=PATH, help="The file to write.  [default: print it]")
def schema(output: Path | None) -> None:
    """Give the JSON Schema with which editors complete and check a set-up."""
    if output is None:
        click.echo(schema_text(), nl=False)
        return
    write_text(output, schema_text())
    click.echo(f"Wrote {output}")


@main.command()
@click.argument(
    "name", type=click.Choice([*examples.example_names(), examples.MAPS]), default=examples.DEFAULT
)
@click.option(
    "-o", "--output", type=PATH, default="pulse-example", show_default=True, help="Folder to use."
)
def example(name: str, output: Path) -> None:
    """Copy an example into a folder and run it.

    \b
    valley   six years of synthetic weather, a lake and elevation bands (default)
    brook    an acid forest brook on the same weather, with pH and tracers
    hupsel   32 observed days at the Hupselse Beek
    terrain  invented maps, from which a set-up is delineated first
    """
    config, simulation, summary = _copy_and_simulate(name, output)
    results = config.with_suffix(".nc")
    display.show_run(simulation, summary, results)
    click.echo(f"Draw them with: pulse-bmi plot {results}")
    click.echo(f"Or edit {config} and run: pulse-bmi run {config} -o {results}")


@main.command()
@click.argument("results", type=PATH)
@click.option(
    "-o", "--output", type=PATH, help="A .png, .pdf or .html file.  [default: RESULTS.png]"
)
@click.option(
    "--figure",
    type=click.Choice(report.FIGURES),
    help="Only this one. A PNG has panels, or the fan, by default.",
)
@click.option("--subbasin", metavar="ID", help="The outlet to show.  [default: the largest]")
@click.option("--start", metavar="DATE", help="The first day to show.")
@click.option("--end", metavar="DATE", help="The last day to show.")
def plot(results: Path, output: Path | None, figure: str | None, **selection: str | None) -> None:
    """Draw the NetCDF file RESULTS: one figure as PNG, or all of them as PDF or HTML."""
    output = output or results.with_suffix(".png")
    report.save(results, output, figure=figure, **selection)
    click.echo(f"Wrote {output}")


@main.command("import")
@click.argument("folder", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, help="The YAML file to write.")
@click.option("--ptq", type=PATH, help="The data file, if it is not PTQ.DAT in FOLDER.")
@click.option(
    "--q-unit",
    type=click.Choice(list(Q_UNITS)),
    help="Whether its discharge is mm/d times 1000 or l/s times 100.  [default: mm/d]",
)
@click.option("--force", is_flag=True, help="Replace files that exist.")
def import_folder(
    folder: Path, output: Path, ptq: Path | None, q_unit: str | None, force: bool
) -> None:
    """Turn a FOLDER of the original program's .DAT files into a set-up."""
    imported = legacy.convert(folder, output.stem, ptq, q_unit)
    written, doubts = _write_and_load(imported, output, force)
    click.echo("\n".join(f"Wrote {path}" for path in written))
    display.show_remarks(imported.notes, doubts)


@staged_job
def _write_and_load(imported: Imported, output: Path, force: bool) -> tuple[list[Path], list[str]]:
    """Write an imported set-up. Return its files, and the warnings that loading it gives."""
    written = legacy.write(imported, output, force)
    try:
        with display.loading():
            return written, open_run(output).setup.warnings
    except PulseError as error:
        return written, [f"The set-up does not run yet. {error}"]


@staged_job
def _copy_and_simulate(name: str, folder: Path) -> tuple[Path, Run, Summary]:
    """Copy an example and write its results beside it. Return its set-up file and its run."""
    if name == examples.MAPS:
        config = terrain.example(examples.copy_maps(folder))
    else:
        config = examples.copy_example(name, folder)
    return config, *_simulate(config, config.with_suffix(".nc"))


@job
def _simulate(
    config: ConfigSource,
    output: Path | None,
    variables: list[str] | None = None,
    save_state: Path | None = None,
) -> tuple[Run, Summary]:
    """Simulate the whole period, and write the results and the restart files together."""
    with display.loading():
        simulation = open_run(config)
    with display.progress_bar("Simulating") as progress:
        recording = Recording(simulation, simulation.clock.steps, variables, progress)
        if output:
            recording.to_file(output)
        else:
            recording.stream(lambda first, series: None)
    summary = recording.summary()
    if save_state:
        simulation.save_state(save_state)
    return simulation, summary
