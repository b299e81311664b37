"""Draw the models' stores, and the speeds in the manual's tables: python tools/make_diagrams.py"""

from pathlib import Path

from pulse_bmi.report import style

DOCS = Path(__file__).parents[1] / "docs"
SNOW, SOIL, WATER, ACID, PLANT = "#e3e7f7", "#f0e2c8", "#cde7f7", "#f8dcc8", "#d5eddf"


def text(x, y, words, anchor="middle"):
    """Lines are parted by a bar, and names in the model stand between stars."""
    lines = words.split("|")
    for row, line in enumerate(lines):
        parts = line.split("*")
        parts[1::2] = (f'<tspan font-family="monospace">{name}</tspan>' for name in parts[1::2])
        down = y + 5 + 17 * (row - (len(lines) - 1) / 2)
        yield f'<text x="{x}" y="{down}" text-anchor="{anchor}">{"".join(parts)}</text>'


def box(x, y, width, height, words, fill, added=False):
    size, dashes = f'width="{width}" height="{height}"', ' stroke-dasharray="5 4"' * added
    yield f'<rect x="{x}" y="{y}" {size} fill="{fill}" stroke="#555"{dashes}/>'
    yield from text(x + width / 2, y + height / 2, words)


def arrow(points, words="", at=(0, 0), anchor="start", added=False):
    look = 'fill="none" stroke="#0072b2" stroke-width="1.8" marker-end="url(#tip)"'
    dashes = ' stroke-dasharray="5 4"' * added
    yield f'<polyline points="{points}" {look}{dashes}/>'
    yield from text(*at, words, anchor) if words else ()


def snow_and_soil(top):
    yield from box(200, top, 220, 45, "Snow *sp*, with water *wc*", SNOW)
    yield from arrow(f"310,{top + 45} 310,{top + 80}", "*insoil*", (320, top + 62))
    yield from box(200, top + 80, 220, 55, "Soil moisture *sm*|up to *fc*", SOIL)
    yield from arrow(
        f"200,{top + 107} 130,{top + 107} 130,{top + 60}", "Evaporation", (130, top + 45), "middle"
    )


def pulse():
    yield from arrow("310,10 310,45", "Precipitation", (320, 22))
    yield from box(200, 45, 220, 35, "Canopy *ic*, *icsp*", PLANT)
    yield from arrow("200,62 130,62 130,35", "Evaporation", (130, 20), "middle")
    yield from arrow("310,80 310,110")
    yield from snow_and_soil(110)
    yield from box(480, 110, 130, 45, "Glacier *ice*", SNOW, added=True)
    yield from arrow("545,155 545,275 345,275", added=True)
    yield from text(650, 60, "For each zone")
    yield from arrow("340,245 340,320", "Recharge", (350, 258))
    yield from arrow("240,320 240,245", "Capillary rise *cflux*", (232, 282), "end")
    for row, (name, k) in enumerate((("the rest", 0), ("*uzl*", 1), ("*lzl*", 2), ("*dzl*", 3))):
        y = 320 + 32 * row
        yield from box(200, y, 220, 32, f"Layer {k}: {name}", WATER)
        yield from arrow(f"420,{y + 26} 500,{y + 26}", f"*k{k}*", (445, y + 14))
    yield from box(200, 448, 220, 32, "Deficit: *lz* below 0", "white")
    yield from text(190, 385, "Response store *lz*,|for each subbasin", "end")
    yield from box(200, 505, 220, 35, "Deep store *deep*", WATER, added=True)
    yield from arrow("340,305 25,305 25,522 200,522", "*fdeep*", (35, 508), added=True)
    yield from arrow("420,522 500,522 500,445", "*kdeep*", (440, 510), added=True)
    yield from arrow("340,298 500,298 500,340", "*fquick*", (510, 305), added=True)
    yield from arrow("500,442 500,346 565,346", "*qgen*", (512, 362))
    yield from box(565, 325, 165, 45, "Transformation|*maxbas* days", WATER)
    yield from arrow("647,370 647,420", "*runoff*", (655, 385))
    yield from arrow("810,405 650,405", "From upstream", (810, 392), "end")
    yield from box(565, 420, 165, 45, "Lake *wlake*", WATER)
    yield from arrow("647,465 647,520", "*discharge*", (655, 490))
    yield from text(650, 540, "Dashed parts are additions")


def chemistry():
    yield from arrow("310,10 310,50", "Precipitation, of pH *php*", (320, 25))
    yield from box(200, 50, 220, 50, "Snow and soil|The humus sets *pheqsm*", SOIL)
    yield from arrow("300,25 85,25 85,50", added=True)
    yield from box(10, 50, 150, 50, "The soil's acid|*soil_acid*", ACID, added=True)
    yield from arrow("85,100 85,215 200,215", "lowers the|alkalinity", (95, 150), added=True)
    yield from arrow("310,100 310,140", "A new pulse each step", (320, 120))
    pulses = ("Young and acid", ACID), ("", "#f3e8d8"), ("", "#dfe9ec"), ("Old and alkaline", WATER)
    for row, (words, fill) in enumerate(pulses):
        yield from box(200, 140 + 38 * row, 220, 38, words, fill)
        yield from arrow(f"420,{159 + 38 * row} 490,{159 + 38 * row}")
    yield from text(310, 312, "Weathering, by depth or by residence time")
    yield from arrow("490,273 490,159 570,159", "mixed", (505, 146))
    yield from box(570, 135, 150, 45, "Lake: active part", WATER)
    yield from box(570, 180, 150, 35, "passive part", WATER)
    yield from arrow("645,90 645,135", "Lime, and rain", (645, 75), "middle")
    yield from arrow("720,157 760,157 760,255")
    yield from box(
        570,
        255,
        240,
        65,
        "pH, from the alkalinity,|carbon dioxide and optionally|organic acids and aluminium",
        "white",
    )


def hbv_light():
    yield from arrow("310,10 310,45", "Precipitation", (320, 22))
    yield from snow_and_soil(45)
    yield from arrow("310,180 310,215", "Recharge", (320, 197))
    yield from box(200, 215, 220, 70, "Upper box *suz*", WATER)
    yield from arrow("420,235 540,235", "*k_top*, above *suz_limit*", (428, 222))
    yield from arrow("420,278 540,278", "*k_upper*", (428, 266))
    yield from arrow("310,285 310,320", "*perc*", (320, 302))
    yield from box(200, 320, 220, 45, "Lower box *lz*, with lakes", WATER)
    yield from arrow("420,358 540,358", "*k_lower*", (428, 346))
    yield from arrow("540,235 540,358 540,300 610,300", "*qgen*", (555, 287))
    yield from box(610, 278, 165, 45, "Transformation|*maxbas* days", WATER)
    yield from arrow("692,323 692,365", "*discharge*", (700, 345))


def nete():
    yield from text(410, 15, "Precipitation")
    for x, share in ((160, "*furban*"), (410, "*ffast*"), (660, "the rest")):
        yield from arrow(f"410,30 410,40 {x},40 {x},85", share, (x + 8, 62))
    yield from box(70, 85, 180, 50, "Urban land|Curve number *cn*", ACID)
    yield from arrow("160,135 160,255 405,255")
    for x, speed in ((410, "Fast"), (660, "Slow")):
        yield from box(x - 90, 85, 180, 50, "Soil, which|evaporates", SOIL)
        yield from arrow(f"{x},135 {x},180", "Overflow", (x + 8, 157))
        yield from box(x - 90, 180, 180, 45, f"{speed} linear reservoir", WATER)
    yield from arrow("660,225 660,255 415,255")
    yield from arrow("410,225 410,300", "*qgen*", (420, 282))


def bloemen():
    yield from box(200, 70, 340, 100, "", SOIL)
    yield from box(200, 170, 340, 80, "Groundwater *lz*", WATER)
    yield from arrow("290,20 290,170", "Precipitation", (282, 35), "end")
    yield from arrow("450,170 450,20", "Evaporation, less from a deep table", (458, 35))
    yield from arrow("180,70 180,170", "*depth*", (172, 120), "end")
    yield from text(548, 70, "The ground, at *surface*", "start")
    yield from text(548, 165, "The water table, at *head*", "start")
    yield from arrow("540,215 690,215", "Drainage, *qgen*", (555, 202))
    yield from arrow("370,295 370,250", "Seepage, up or down", (380, 275))


def svg(parts, height):
    head = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 820 {height}" width="820"'
    lines = [
        f'{head} font-family="sans-serif" font-size="14" fill="#222">',
        '<marker id="tip" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="5" markerHeight="5"',
        'orient="auto"><path d="M0,0 8,4 0,8" fill="#0072b2"/></marker>',
        '<rect width="100%" height="100%" fill="white"/>',
        *parts,
    ]
    return "\n".join([*lines, "</svg>\n"])


def speeds():
    rows = (DOCS / "theory/performance.md").read_text().splitlines()
    tasks = {  # the beginning of a row, and the column with its ratio
        "One lumped run, beside lumod": ("| 2 | `Model.run`, all", -1),
        "A network of 2,000 subbasins, beside lumod": ("| tree | by subbasin", -2),
        "An ensemble's score, beside lumod": ("| 2 | 6", -2),
        "The same with chemistry, beside lumod without": ("| Depth law |", -2),
        "A Kalman filter, five days ahead, beside grsuite": ("| 5, the default", -1),
    }
    ratios = [
        float(next(row for row in rows if row.startswith(start)).strip("| ").split("|")[column])
        for start, column in tasks.values()
    ]
    figure = style.new_figure("Times as fast as a peer, on one core", 8, 2.8)
    axes = figure.subplots()
    axes.bar_label(axes.barh(list(tasks), ratios, color=style.COMPUTED), padding=3)
    axes.invert_yaxis()
    style.tidy(axes)
    return figure


if __name__ == "__main__":
    for draw, size in {pulse: 555, chemistry: 330, hbv_light: 380, nete: 310, bloemen: 305}.items():
        (DOCS / f"images/{draw.__name__.replace('_', '-')}.svg").write_text(svg(draw(), size))
    speeds().savefig(DOCS / "images/performance.png")
