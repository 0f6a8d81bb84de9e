from pathlib import Path


def run_experiment(cli, words, report=False):
    """Runs into the folder `out`, and returns what was printed, with single spaces."""
    ended = cli("run", *words.split(), "--workers", 0, "--out", "out", *["--no-report"] * (not report))
    assert ended.code == 0, ended
    assert "failed" not in ended.err, ended.err
    assert Path("out/report.html").is_file() == report
    return " ".join(ended.out.split())
