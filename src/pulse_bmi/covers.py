"""The kinds of land cover. A zone has one, by its number, and its parameters may differ by it."""

COVERS = ("forest", "open")  # in the order of the zones within an elevation band
FOREST, OPEN = range(len(COVERS))  # open land is what no other cover takes
