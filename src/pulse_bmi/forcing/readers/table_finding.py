"""Finding the tables of time series in a text file or a workbook."""

from collections.abc import Iterator

from pulse_bmi.errors import PulseError
from pulse_bmi.forcing.formats import Format, text_format
from pulse_bmi.origins import Origin
from pulse_bmi.text.columns import SUMMARY, Table, column_of
from pulse_bmi.text.headers import TITLE_LINES, Header, find_data, find_header, first_dated
from pulse_bmi.text.table import no_header, sheets_of, table_under
from .request import ReadRequest
from .table_time import DATE_NAMES, YEAR, has_dates


def tables_in(path: Origin, wanted: ReadRequest) -> Iterator[tuple[Table, Format]]:
    """Those of the sheets that are named, or else the first."""
    options, found = wanted.options, False
    named = {name.lower() for name in options.sheet}
    for sheet, lines in sheets_of(path, wanted.remarks.notes, options.encoding, options.sheet):
        item, head = f"the sheet {sheet}", lines(TITLE_LINES)
        if sheet and (not any(map(str.strip, head)) or wanted.ignores(sheet)):
            continue
        form, top = text_format(path.stem, [] if options.columns else head)
        if sheet is None or (sheet.lower() in named if named else not found):
            tidied = form.tidied(path, lines(None), top)
            if header := _header(path, tidied, form, wanted):
                found = True
                wanted.ledger.use(path, item)
                table = table_under(path, sheet, tidied, header, wanted.remarks.notes)
                yield _cleaned(table, wanted), form
                continue
        if sheet:
            doubt = (
                f"The sheet {sheet} of {path.name} has a time series too, but is not read. Under "
                "forcing, list it as sheet or as ignore."
            )
            wanted.ledger.meet(path, item, doubt if first_dated(head) and not named else None)
    if not found:
        raise no_header(path, "a date column and the series, as in date,pr,tas")


def _header(path: Origin, lines: list[str], form: Format, wanted: ReadRequest) -> Header | None:
    def is_header(names: list[str]) -> bool:
        known = any(map(wanted.match, names))
        if has_dates(names):
            return bool(wanted.only or form.ids) or known or names[0] in DATE_NAMES
        return not names[0] and known  # the index that pandas writes

    if headings := wanted.options.columns or (form.header and form.headings):
        names = [column_of(heading).name for heading in headings]
        key = next((at for at, name in enumerate(names) if name in (*DATE_NAMES, *YEAR)), 0)
        return find_data(lines, headings, key)
    if form.header:
        return find_header(lines, bool)
    header, first = find_header(lines, is_header), first_dated(lines)
    if header and first and first[0] < header.line and first[1] == len(header.columns) > 1:
        above = lines[first[0] : header.line]
        if all(first_dated([line]) for line in above if line.strip()):
            raise PulseError(f"{path}, line {first[0] + 1}: a row above the header. Move it below.")
    if not header and form.headings:
        wanted.say_format(path, form)
        return find_data(lines, form.headings)
    return header or (first and _above(first, lines, wanted))


def _above(first: tuple[int, int], lines: list[str], wanted: ReadRequest) -> Header | None:
    """A header that has no usual name for its dates. A file of one quantity may have none."""
    number, width = first
    for line in range(number - 1, max(-1, number - 4), -1):
        header = find_header(lines[line : line + 1], lambda names: width - len(names) in (0, 1))
        if header and any(wanted.match(column.name) for column in header.columns):
            return header._replace(line=line)
    if not wanted.only:
        return None
    header = find_header(lines[max(0, number - 1) : number], lambda names: len(names) == width)
    if header and not any(column.name[:1].isdigit() for column in header.columns[:1]):
        return header._replace(line=number - 1)
    return find_data(lines, ("date", wanted.only)) if width == 2 else None


def _cleaned(table: Table, wanted: ReadRequest) -> Table:
    """Without the ignored columns, any row numbers, and rows of sums."""
    table.decimal, count = wanted.options.decimal, len(table.lines)
    first = table.columns[0]
    is_unnamed = first.name in ("", "x", "index", "unnamed")
    counts_rows = is_unnamed and all(x.isdigit() and int(x) < 10_000 + count for x in first.cells)
    table.columns = [c for c in table.columns[counts_rows:] if not wanted.ignores(c.heading)]
    if not table.columns:
        raise no_header(table.path, "a date column and the series that are not ignored")
    labels = table.columns[0].cells
    rows = range(1, count) if labels[0][:1].isdigit() else range(1, count)[-1:]
    sums = [row for row in rows if labels[row][:1].isalpha() and SUMMARY.fullmatch(labels[row])]
    if sums and labels[sums[0]] not in wanted.ids:
        wanted.remarks.note(
            f"{table.place(sums[0])}: the rows called {labels[sums[0]]} are left out."
        )
        table.keep(sorted(set(range(count)) - set(sums)))
    return table
