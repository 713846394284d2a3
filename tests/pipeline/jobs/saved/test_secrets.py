import json
import random
import re
import shutil
import string
import subprocess
from importlib import metadata
from pathlib import Path

import pytest
import yaml

from hmmlab.pipeline import load_run
from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.storage.redaction import Redactor
from hmmlab.pipeline.tracking.requirements import installed_versions
from tests.pipeline.jobs.saved.conftest import RUN, files_of

SECRET = rb"hidden\d"


def git(*arguments):
    command = ["git", "-c", "user.name=a", "-c", "user.email=a@example.org", *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_the_commit_and_difference_are_saved_without_any_secret(study, monkeypatch, capsys):
    for name in (".env", "keys.json", "deploy.sh", "notes.py"):
        Path(name).write_text("A=1\n")
    git("init", "-q")
    git("add", ".")
    git("commit", "-qm", "Start")
    git("remote", "add", "origin", "https://me:hidden01@example.org/study.git")
    Path(".env").write_text("A=hidden02\n")
    Path("keys.json").write_text('{"a": "hidden03"}')
    Path("deploy.sh").write_text("A=1\nexport DB_PASSWORD=hidden04\n")
    Path("untracked.py").write_text("A = 'hidden05'")
    Path("notes.py").write_text("A=2\n")
    with open("my_tables.py", "a") as module:
        module.write("API_KEY = 'hidden06'\n")
    with open("ideas/sizes/small.yaml", "a") as file:
        file.write("password: hidden07\nplain: ${oc.env:PLAIN}\njoined: a-${sizes.plain}\n")
    monkeypatch.setenv("PLAIN", "hidden08")
    url = "+graph.fitted.params.url=s3://me:hidden09@example.org/a"
    out = study.run(url, "+api_token=hidden10")
    failing = ["sizes.size=${oc.env:PLAIN}", "output=failed", "-m", "+password=hidden11"]
    assert main([*RUN, url, *failing]) == 1

    saved = files_of(study.project, "out/**/*", "failed/**/*")
    assert len(saved) > 25 and not [name for name, text in saved.items() if re.search(SECRET, text)]
    assert yaml.safe_load(saved["out/config.yaml"])["sizes"]["joined"] == "a-${oc.env:PLAIN}"
    assert load_run("out").config["sizes"]["plain"] == "hidden08"  # the workspace keeps it
    project = json.loads(saved["out/run.json"])["git"]["project"]
    remote = "https://example.org/study.git"
    assert project == {"commit": git("rev-parse", "HEAD"), "remote": remote, "dirty": True}
    assert b"not saved: .env" in saved["out/study/project.diff"]
    git("checkout", "-q", ".")
    git("apply", str(out / "study/project.diff"))
    assert Path("notes.py").read_text() == "A=2\n"

    study.hand_over("out")
    assert main(["rerun", "out", "--trust"]) == 1
    assert "give graph.fitted.params.url=VALUE" in capsys.readouterr().err
    given = ["graph.fitted.params.url=x", "api_token=x"]
    assert main(["rerun", "out", "--trust", *given]) == 0
    assert "the same, byte for byte" in capsys.readouterr().out


FORMS = [
    ("a.yaml", "uri: postgresql://me:{}@example.org:5432/db"),
    ("a.yaml", "uri: https://{}@example.org/a"),
    ("a.yaml", "uri: https://me:a/b@c{}@example.org/a"),
    ("a.yaml", "uri: https://example.org/a?x=1&X-Amz-Signature={}&y=2"),
    ("", "uri=https\\://example.org/a?token\\={}"),
    ("a.yaml", "db: {{user: me, password: {}}}"),
    ("a.yaml", "client_secret: 'two words {}'"),
    ("a.py", 'HF_TOKEN: str = "{}"'),
    ("a.py", "os.environ['AWS_SECRET_ACCESS_KEY'] = '{}'"),
    ("a.py", 'connect(user="me", passwd="{}")'),
    ("a.sh", "+run --api-key={} now"),
]


@pytest.mark.parametrize(("name", "form"), FORMS)
def test_a_secret_is_masked_in_any_form_and_only_once(name, form):
    draw = random.Random(0)
    for _ in range(30):
        secret = "7" + "".join(draw.choices(string.ascii_letters, k=draw.randint(8, 40)))
        masked = Redactor({}).file(form.format(secret), name)
        assert secret not in masked and Redactor({}).file(masked, name) == masked
        assert masked.startswith(form[:3])


def test_hmmlabs_own_files_hold_nothing_that_is_masked():
    root = Path(__file__).parents[4]
    files = [*root.glob("conf/**/*.yaml"), *root.glob("stages/[dfl]*/*.py")]
    texts = {file.name: file.read_text("utf-8") for file in files}
    texts["a.yaml"] = "unk_token: <UNK>\nkey: speaker_01\nfirst_pass: mono_4mix\npassword: ${x}"
    texts["a.py"] = "password = os.environ['PASSWORD']\nurl = 'http://example.org:80/a@b'"
    assert [name for name, text in texts.items() if Redactor({}).file(text, name) != text] == []


def test_requirements_are_exact_and_hold_no_credentials(lab, monkeypatch):
    origins = {
        "fromgit": {
            "url": "https://me:hidden@example.org/a.git",
            "vcs_info": {"vcs": "git", "commit_id": "abc"},
        },
        "fromfile": {"url": "file:///home/hidden/a", "dir_info": {}},
    }
    for name, origin in origins.items():
        (info := lab.folder / "site-packages" / f"{name}-1.2.dist-info").mkdir(parents=True)
        (info / "METADATA").write_text(f"Name: {name}\nVersion: 1.2\nRequires-Dist: fromfile\n")
        (info / "top_level.txt").write_text(f"{name}_module\n")
        (info / "direct_url.json").write_text(json.dumps(origin))
    monkeypatch.syspath_prepend(lab.folder / "site-packages")
    versions, text = installed_versions(["fromgit_module"])
    assert "\nfromgit @ git+https://example.org/a.git@abc " in text and "hidden" not in text
    assert "\n# fromfile==1.2 " in text and versions["fromfile"] == "1.2"
    assert f"\nomegaconf=={metadata.version('omegaconf')}\n" in text  # which only Hydra requires
