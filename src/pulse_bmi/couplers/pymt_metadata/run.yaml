# Written by tools/make_pymt_metadata.py.
config_file: {path: pulse.yaml}
