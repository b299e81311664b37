__version__ = "0.3.0"
SOFTWARE = f"pulse-bmi {__version__}"  # as the files that it writes name it
