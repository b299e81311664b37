"""An invented folder of the original program: three subbasins, across the year 2000."""

from pathlib import Path

BAS = """Basdata for the PULS-model
=====
Runoff area                TRE SJÖAR
Start date (act.the day before) 991229
Last date                  000103
Number of basins (max 12)    3
Reduction factor (50=normal) 50
Station number for Q-station 10000
Output 0,1 little,daily     0
Time scale on plot (mm/month) 15
Choice of Q-station in PTQ-file 2
Run 0-4 R2,Q,PH,ALK,TR      2
Updating 0,1 no,yes         1
Choice of model 1,2 QMOD,PHMOD 2
Format PTQ-file 0,1 free,machine 0
QSORT, plot 1,2,3 m3/s,1/s,mm/d 3
Number of days not in R2-calc. 1
pH in prec 0,1,2 daily, sum.MISU 2
Number of par. changes (max 10) 2
Plotting 0,1 no,yes        1
WSTEG (step/day in lake calc) 10
Choice of EMNE -9 to 9, not 0 -6
Sensitivity analysis according to below
=====
          parameter startvalue difference diffnumb subbasinnr subbasin
x-led     lp/fc     0.50      0.10      3         2         1 3
y-led     cmelt 2   3.00      0.50      2         3         1 2 3
Parameter change
=====
datum     parameter new value subbasin
000101    cmelt 1   1.25      101000000000
000102    lzmin     40.00     111000000000
000103    fc        999.00    111000000000
"""
_ALIKE = {
    "palt": 100,
    "pcorr": 1,
    "talt": 100,
    "tcalt": 0.6,
    "t 1": 1,
    "csf 1": 0.7,
    "csf 2": 0.9,
    "ttprec": 0,
    "ttmelt": 0,
    "cmelt 1": 2,
    "cmelt 2": 4,
    "cfr": 0.05,
    "cwh": 0.1,
    "spevp": 0,
    "cphmelt": 1,
    "icmax 1": 1,
    "icmax 2": 0,
    "pevpic": 1,
    "lp/fc": 0.8,
    "beta": 2.5,
    "pheqsm": 4,
    "cphsm": 1,
    "cflcap": 0.5,
    "k0": 200,
    "k1": 60,
    "k2": 30,
    "k3": 5,
    "uzl": 8,
    "lzl": 9,
    "dzl": 3,
    "maxbas": 2,
    "aeqz": 0.05,
    "alkmin": 0,
    "ctz": 0.1,
    "lzmax": 20,
    "zlake": 2500,
    "klake": 1.5,
    "elake": 2,
    "blake": 4,
    "plake": 0,
    "kalk": -0.99,
    **{f"p {n}": 0 for n in range(3, 11)},
    **{f"t {n}": 0 for n in range(2, 7)},
}
PAR = (
    "Param.file for TRE SJÖAR\n=====\n"
    + "pot evp   0.1 0.2 0.3 0.4 0.5 0.6\npot evp   0.7 0.8 0.9 1.0 1.1 1.2\n"
    + "clake     100 100 100 100 100 50\n" * 2
    + "hyps 100 300 200\narea 4 6 10\nforest% 50 80 0\nopen% 30 20 100\nlake% 20 0 0\n"
    + "p 1 1 0.25 0\np 2 0 0.75 1\npcalt 0.1 15 0\nfc 150 100 250\nlzmin -9999.99 25 0\n"
    + "".join(f"{name:10}{f'{value:<10.2f}' * 3}\n" for name, value in _ALIKE.items())
    + "\npco2 8.00\naeqkorr 0.00\n\nQ flows in direction\n\n"
    + "from subbasin 1 2 3 4\nto subbasin   0 3 1 0\nplot nr   1\n"
)
_STATE = (
    "sp 1 {0} 0 0\nsp 2 5 0 0\nwc 1 0 0 0\nwc 2 0 0 0\nphsp 1 4.6 4.6 4.6\nphsp 2 4.6 4.6 4.6\n"
    "smdef 1 10 20 30\nsmdef 2 10 40 30\nlz 1 2 3\nphlz 4.5 4.5 4.5\nwlake 2600 0 0\n"
    "aeqlake 0.02 0 0\n"
)
FILES = {
    "BAS.DAT": BAS,
    "par.dat": PAR,
    "TILL.DAT": "".join(
        f"Start situation for date {day} for TRE SJÖAR\n=====\n{_STATE.format(snow)}"
        for day, snow in ((990930, 99), (991229, 12))
    ),
    "PTQ.DAT": "10000 991230 2 10 50 1 -25 2 1 1500\n10000 991231 2 20 60 1 5 2 1 -9999\n"
    "10000 000101 2 0 0 1 30 2 1 2000\n10000 102 2 0 8 1 41 2 1 2500\n"
    "10000 000103 2 4 4 1 12 2 1 1250\n",
    "UD.DAT": "Datum   P       T\n000101  1.2     -0.5\n",
    "PHMISU.DAT": "pH\n\nYr Jan Feb\n99" + " 4.40" * 11 + " 5.10\n00" + " 4.60" * 12 + "\n",
    "ALKMISU.DAT": "Alkalinity\n00" + " -0.03" * 12 + "\n",
    "KEM80.DAT": "80 000102 615 4 -9999 520 310 45 280 90 60 250\n",
}


def write_folder(changes=None):
    Path("old").mkdir(exist_ok=True)
    for name, text in (FILES | (changes or {})).items():
        if text is not None:
            Path("old", name).write_text(text, encoding="cp1252", errors="replace")
    return "old"
