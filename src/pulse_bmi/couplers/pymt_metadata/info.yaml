# Written by tools/make_pymt_metadata.py.
{author: The pulse-bmi developers, version: 0.3.0, license: MIT, summary: 'SMHI''s
    PULSE catchment model: snow, soil, groundwater, lakes and discharge on a network
    of subbasins. The default set-up runs on synthetic weather.'}
