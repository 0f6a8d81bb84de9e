"""The same genotypes in each format, written as its manual says and apart from the readers."""

import numpy as np


def lines(rows, separator="\t"):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def members(data):
    return zip(data.samples, data.membership + 1, data.calls.tolist(), strict=True)


def structure(data, two_rows=False, titles=True, extra=(), missing=-9, separator="\t"):
    rows = [data.loci] * titles
    for name, population, calls in members(data):
        alleles = np.where(np.array(calls) == 0, missing, calls)
        rows += [[name, population, *extra, *own] for own in (alleles.T if two_rows else [alleles.ravel()])]
    return lines(rows, separator)


def genalex_rows(data):
    sizes = np.bincount(data.membership).tolist()
    return [
        [len(data.loci), len(data.samples), len(sizes), *sizes],
        ["Simulated", "", "", *data.populations],
        ["Sample", "Pop", *(cell for locus in data.loci for cell in (locus, "")), "", "X"],
        *([name, data.populations[n - 1], *np.ravel(calls).tolist(), "", 4.5] for name, n, calls in members(data)),
    ]


def genepop_rows(data, digits, comma=","):
    """As a spreadsheet holds it: genotypes are numbers."""
    rows = [["Simulated"], *([locus] for locus in data.loci)]
    for position in range(len(data.populations)):
        own = [(name, calls) for name, n, calls in members(data) if n == position + 1]
        rows += [["Pop"], *([name + comma, *(a * 10**digits + b for a, b in calls)] for name, calls in own)]
    return rows


def genetix(data):
    rows = [[len(data.loci), "loci"], [len(data.populations), "populations"]]
    for locus, calls in zip(data.loci, data.calls.swapaxes(0, 1), strict=True):
        alleles = np.unique(calls[calls > 0])
        rows += [[locus], [len(alleles), *(f"{allele:03}" for allele in alleles)]]
    for position, population in enumerate(data.populations):
        own = [(name, calls) for name, n, calls in members(data) if n == position + 1]
        rows += [[population], [len(own)], *([f"{name:>10}", *(f"{a:03}{b:03}" for a, b in c)] for name, c in own)]
    return lines(rows, " ")


def dart(data, two_rows, chromosomes=None):
    header = ["AlleleID", "CloneID", "SNP", "SnpPosition", "Chrom_Ray_v1", "RepAvg"]
    rows = [["*"] * len(header) + ["A1"] * len(data.samples), header + data.samples]
    for n, calls in enumerate(data.calls.swapaxes(0, 1).tolist()):
        place = chromosomes[n] if chromosomes else ""
        reference = [f"{n}|F|0--7:A>G", n, "", 7, place, 1]
        other = [f"{n}|F|0-7:A>G-7:A>G", n, "7:A>G", 7, place, 1]
        if two_rows:
            rows += [own + [int(k in c) if c[0] else "-" for c in calls] for k, own in ((1, reference), (2, other))]
        else:
            rows.append(other + ["-" if not a else 2 if a != b else a - 1 for a, b in calls])
    return lines(rows, ",")


def ped(data):
    rows = [
        [data.populations[n - 1], name, 0, 0, 0, -9, *("0AG"[allele] for allele in np.ravel(calls))]
        for name, n, calls in members(data)
    ]
    return lines(rows, " ")


def arlequin(data, separator="WHITESPACE", missing="?"):
    gap = {"WHITESPACE": " ", "TAB": "\t", "NONE": ""}.get(separator, separator)
    rows = ["# simulated", "[Profile]", 'Title="Rays #1"', f"NbSamples={len(data.populations)}", "DataType=STANDARD"]
    rows += ["GenotypicData=1", f"LocusSeparator={separator}", f"MissingData='{missing}'", "[Data]", "[[Samples]]"]
    for position, population in enumerate(data.populations):
        chosen = [(name, calls) for name, n, calls in members(data) if n == position + 1]
        rows += [f'  SampleName="{population}"', f"  SampleSize={len(chosen)}  # diploids", "  SampleData= {"]
        for name, calls in chosen:
            first, second = (gap.join(str(allele or missing) for allele in side) for side in zip(*calls, strict=True))
            rows += [f"{name} 1 {first}", f"\t\t{second}"]
        rows.append("}")
    return "\n".join([*rows, "[[Structure]]", 'StructureName="one"', "NbGroups=1", "Group={", '"north"', "}", ""])


def fstat(data):
    rows = [[len(data.populations), len(data.loci), 999, 3], *([locus] for locus in data.loci)]
    return lines(rows + [[n, *(f"{a:03}{b:03}" for a, b in calls)] for _, n, calls in members(data)], " ")


def table_rows(data, call=("{}", "{}"), header=("{}_a", "{}_b"), missing="0", before=(), after=()):
    """`call` and `header` have a pattern for each column of a locus. `before` and `after` are (title, cells)."""
    columns = [("id", data.samples), ("pop", [data.populations[n] for n in data.membership]), *before]
    for locus, calls in zip(data.loci, data.calls.swapaxes(0, 1).tolist(), strict=True):
        for side, (pattern, title) in enumerate(zip(call, header, strict=True)):
            cells = [pattern.format(*pair[side:]) if pair[0] else missing for pair in calls]
            columns.append((title.format(locus), cells))
    columns += after
    return [list(row) for row in zip(*([title, *cells] for title, cells in columns), strict=True)]
