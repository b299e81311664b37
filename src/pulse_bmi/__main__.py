"""The `pulse-bmi` command, run as `python -m pulse_bmi`."""

from pulse_bmi.cli import main

if __name__ == "__main__":
    main(prog_name="pulse-bmi")
