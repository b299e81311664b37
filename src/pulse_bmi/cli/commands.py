"""The commands and their options."""

import io
import logging
import signal
import sys
from pathlib import Path
from typing import Any

import click

from pulse_bmi._version import __version__
from pulse_bmi.cli import display
from pulse_bmi.engine import Engine
from pulse_bmi.engine.recording import Recording
from pulse_bmi.errors import PulseError
from pulse_bmi.io import examples

_PATH = click.Path(path_type=Path)


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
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
        finally:
            signal.signal(signal.SIGTERM, on_terminate)
            logger.removeHandler(silence)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="pulse-bmi")
def main() -> None:
    """SMHI's PULSE catchment model. Begin with: pulse-bmi example"""


@main.command()
@click.argument("config", type=_PATH)
@click.option("-o", "--output", type=_PATH, help="Results file, ending in .nc or .csv.")
@click.option("--variables", metavar="NAMES", help="What to write, such as discharge,sm,sp.")
@click.option("--save-state", type=_PATH, help="Restart file to write at the end.")
def run(config: Path, output: Path | None, variables: str | None, save_state: Path | None) -> None:
    """Simulate CONFIG, and report the water balance and the fit."""
    if output and save_state and output.resolve() == save_state.resolve():
        raise click.UsageError("The results and the restart file need different names.")
    names = None if variables is None else variables.replace(",", " ").split()
    engine = _simulate(config, output, names)
    if save_state:
        engine.save_state(save_state)
        click.echo(f"Restart file: {save_state}")


@main.command()
@click.argument("config", type=_PATH)
def check(config: Path) -> None:
    """Check CONFIG and all of its forcing, without simulating."""
    with display.loading():
        engine = Engine(config)
    with display.progress_bar("Checking") as progress:
        engine.forcing.check(progress)
    display.show_check(engine)


@main.command()
@click.argument("name", type=click.Choice(examples.example_names()), default=examples.DEFAULT)
@click.option(
    "-o", "--output", type=_PATH, default="pulse-example", show_default=True, help="Folder to use."
)
def example(name: str, output: Path) -> None:
    """Copy an example into a folder and run it.

    \b
    valley  six years of synthetic weather, a lake and elevation bands (default)
    hupsel  32 observed days at the Hupselse Beek
    """
    config = examples.copy_example(name, output)
    results = config.with_suffix(".nc")
    _simulate(config, results, None)
    click.echo(f"To go on, edit {config} and run: pulse-bmi run {config} -o {results}")


def _simulate(config: Path, output: Path | None, variables: list[str] | None) -> Engine:
    with display.loading():
        engine = Engine(config)
    with display.progress_bar("Simulating") as progress:
        recording = Recording(engine, engine.clock.steps, variables, progress)
        if output:
            recording.to_file(output)
        else:
            recording.stream(lambda first, series: None)
    display.show_run(engine, recording.summary(), output)
    return engine
