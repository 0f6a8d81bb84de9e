import subprocess
from pathlib import Path

import pytest
import yaml

from sweep.engine.clusters.python_command import python_command
from sweep.engine.clusters.queues import QueueLauncher
from sweep.formats.configuration.cluster import read_cluster
from tests.support import assert_refused

DEPLOY = Path(__file__).parents[2] / "deploy"


@pytest.mark.parametrize(
    ("kind", "directive"),
    [("slurm", "#SBATCH -t 02"), ("pbs", "#PBS -l walltime=02"), ("sge", "#$ -l h_rt=02"), ("lsf", "#BSUB -W 02")],
)
def test_cluster_files_give_valid_job_scripts_in_which_text_stays_text(write, kind, directive):
    file = read_cluster(DEPLOY / f"{kind}.toml")
    file.python = str(write("my $(touch hacked) env/python", '#!/bin/sh\necho "$@"'))
    Path(file.python).chmod(0o755)
    launcher = QueueLauncher(file, DEPLOY, "tls://127.0.0.1:8786", [])
    script = launcher.job("sweep-0").job_script()
    assert directive in script
    assert launcher.walltime == 7200
    arguments = subprocess.check_output(["bash", "-c", script], text=True)
    assert f"tls://127.0.0.1:8786 --name sweep-0 --nthreads {file.job['cores']} " in arguments
    assert not Path("hacked").exists()


def test_the_htcondor_file_gives_a_submit_description_in_which_a_path_is_no_macro(write):
    file = read_cluster(DEPLOY / "htcondor.toml")
    file.python = "/opt/$(Item)/python"
    launcher = QueueLauncher(file, DEPLOY, "tls://127.0.0.1:8786", [])
    assert launcher.walltime == 7200
    assert "/opt/$(DOLLAR)(Item)/python" in launcher.job("sweep-0").job_script()


@pytest.mark.parametrize(
    ("options", "shell"),
    [({}, "/bin/bash"), ({"shebang": "#!/bin/zsh"}, "/bin/zsh"), ({"job_extra_directives": ["-S /bin/sh"]}, "/bin/sh")],
)
def test_an_sge_script_names_one_shell(write, options, shell):
    file = read_cluster(DEPLOY / "sge.toml")
    file.job |= options
    script = QueueLauncher(file, DEPLOY, "tls://127.0.0.1:8786", []).job("sweep-0").job_script()
    assert [line for line in script.splitlines() if line.startswith("#$ -S")] == [f"#$ -S {shell}"]


@pytest.mark.parametrize(
    ("python", "printed"),
    [
        ("printf [%s] 'my image' $HOME", "[my image][$HOME][-m]"),
        ("/usr/bin/env printf [%s] '$(touch hacked)'", "[$(touch hacked)][-m]"),
        ("{folder}/my env/python", "-m"),
        ("{folder}/Ann's env/python", "-m"),
    ],
)
def test_python_is_a_command_or_a_path_that_only_the_workers_have(write, tmp_path, python, printed):
    command = python_command(python.format(folder=tmp_path))
    for folder in ("my env", "Ann's env"):
        write(f"{folder}/python", '#!/bin/sh\nprintf %s "$@"').chmod(0o755)
    assert subprocess.check_output(["sh", "-c", f"exec {command} -m"], text=True) == printed


def test_the_ssh_file_is_valid_and_uses_tls():
    assert read_cluster(DEPLOY / "ssh.toml").tls


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ('kind = "moab"\n[job]', '"sge", "lsf", "htcondor" or "ssh"'),
        ('kind = "htcondor"\n[job]\nwalltime = "1:00:00"', "allowed_execute_duration"),
        ('kind = "ssh"', "hosts: is missing"),
        ('kind = "pbs"\n[job]\nwaltime = "1:00:00"', "did you mean 'walltime'"),
        ('kind = "pbs"\n[job]\ncores = 1', "job.memory: is missing"),
        ('kind = "pbs"\n[job]\naccount = "a\\nrm x"', "line break"),
        ('kind = "pbs"\n[job]\ncores = 1\nmemory = "1GB"', "there is no qsub"),
    ],
)
def test_bad_cluster_files(cli, write, monkeypatch, text, phrase):
    monkeypatch.setenv("PATH", "")  # this machine may have a qsub
    write("m.py", "def f(): return 1")
    write("cluster.toml", 'host = "127.0.0.1"\n' + text)
    assert_refused(cli("run", "m.py:f", "--cluster", "cluster.toml"), "cluster.toml", phrase)


def test_manifests_publish_no_port_and_require_tls():
    encryption = "DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION"
    for service in yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"].values():
        assert "ports" not in service
        assert service["environment"][encryption] == "True"
    settings, service, *deployments = yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text())
    assert settings["data"][encryption] == "True"
    assert service["spec"]["type"] == "ClusterIP"
    assert all(own["spec"]["template"]["spec"]["securityContext"]["runAsNonRoot"] for own in deployments)
