# Written by tools/make_pymt_metadata.py.
{name: Pulse, language: python, package: pulse_bmi.couplers.pymt, class: Pulse}
