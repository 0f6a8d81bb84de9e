"""The memory that reading a genotype file takes, as a multiple of the file's size. All data are simulated.

python benchmarks/genotype_files.py [SAMPLES LOCI]     # Linux only
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

# A fresh process, so that the peak is its own.
MEASURED_ALONE = """
import re, sys, time
import cyvcf2
from sweep.formats.genotypes import read_genotypes
def kilobytes(name): return int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
before, began = kilobytes("VmRSS"), time.process_time()
found = read_genotypes(sys.argv[1])
print(1024 * (kilobytes("VmHWM") - before), time.process_time() - began, *found.calls.shape[:2])
"""


def files(samples: int, loci: int) -> Iterator[tuple[str, list[str], list[str]]]:
    """Each format's name, the lines above its genotypes, and the others. Alleles of one digit are the worst case."""
    calls = np.random.default_rng(0).integers(1, 3, (samples, loci, 2))
    names = [f"L{locus}" for locus in range(loci)]

    def rows(start: str, call: str, separator: str, data: np.ndarray = calls) -> list[str]:
        words = np.array([[call.format(first, second) for second in range(3)] for first in range(3)], object)
        return [start.format(n) + separator.join(words[row[:, 0], row[:, 1]]) for n, row in enumerate(data)]

    pairs = ",".join(f"{name},{name}" for name in names)
    yield "table, two columns", [f"id,pop,{pairs}"], rows("s{},a,", "{},{}", ",")
    yield "table, one column", [f"id,pop,{','.join(names)}"], rows("s{},a,", "{}/{}", ",")
    yield "STRUCTURE", [" ".join(names)], rows("s{} 1 ", "{} {}", " ")
    yield "GenAlEx", [f"{loci},{samples},1", "title", f"id,pop,{pairs}"], rows("s{},a,", "{},{}", ",")
    yield "Genepop", ["title", *names, "Pop"], rows("s{}, ", "0{}0{}", " ")
    yield "Genepop from a spreadsheet", ["title", *names, "Pop"], rows("s{};", "{}0{}", ";")
    yield "FSTAT", [f"1 {loci} 2 1", *names], rows("1 ", "{}{}", " ")
    yield "PLINK", [], rows("a s{} 0 0 0 -9 ", "{} {}", " ")
    profile = ["[Profile]", "GenotypicData=1", 'SampleName="a"', "SampleData={"]
    two_lines = zip(rows("s{} 1 ", "{0}", " "), rows("", "{1}", " "), strict=True)
    yield "Arlequin", profile, [*map("\n".join, two_lines), "}"]
    by_locus = calls.swapaxes(0, 1)
    individuals = [f"s{sample}" for sample in range(samples)]
    yield "DArT", [",".join(["AlleleID,SNP,RepAvg", *individuals])], rows("{},A>G,1,", "{0}", ",", by_locus)
    header = [
        "##fileformat=VCFv4.2",
        "\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *individuals]),
    ]
    yield "VCF", header, rows("1\t1{}\t.\tA\tC,G\t.\t.\t.\tGT\t", "{}/{}", "\t", by_locus)


def main(samples: int = 500, loci: int = 5000) -> None:
    print(f"{'format':28}{'MB':>6}{'memory/size':>13}{'CPU s':>7}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "genotypes.txt")
        for name, header, rows in files(samples, loci):
            size = path.write_text("\n".join([*header, *rows, ""]))
            output = subprocess.check_output([sys.executable, "-c", MEASURED_ALONE, path], text=True)
            memory, seconds, *shape = map(float, output.split())
            assert shape == [samples, loci], name
            print(f"{name:28}{size / 1e6:6.1f}{memory / size:13.1f}{seconds:7.1f}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
