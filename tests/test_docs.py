"""The manual's examples run, its commands parse, and its links resolve.

A Python block that needs a server or a download follows a line `<!-- not run: the reason -->`,
and is only compiled.
"""

import re
import runpy
import shlex
import shutil
import socket
import tomllib
from pathlib import Path

import edfio
import pandas as pd
import pytest
import typer
from scipy.io import savemat

from statecls import simulate
from statecls.cli import app
from statecls.evaluation.recipes.experiments import read_experiment
from statecls.evaluation.recipes.steps import read_recipe
from statecls.io import write_cohort

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), ROOT / "models" / "default.md"]
TUTORIALS = [page for page in PAGES if page.parent.name == "tutorials" and page.stem != "index"]
SCREENSHOTS = {"mlflow-compare.png", "review.png"}
FENCE = re.compile(
    r"^(?P<skip><!-- not run: [^\n]+ -->\n+)?```(?P<language>\w*)\n(?P<code>.*?)^```$", re.M | re.S
)
SHELLS = ("sh", "bash", "shell", "console")
SCALP = ["Fp1", "F7", "T3", "T5", "F3", "F4", "P3", "P4", "O1", "O2"]


def text_of(page):
    return page.read_text(encoding="utf-8")


def prose_of(page):
    return FENCE.sub("", text_of(page))


def blocks(page, *languages):
    return [block for block in FENCE.finditer(text_of(page)) if block["language"] in languages]


def each_page(*languages, among=PAGES):
    pages = [page for page in among if not languages or blocks(page, *languages)]
    names = [page.relative_to(ROOT).as_posix() for page in pages]
    return pytest.mark.parametrize("page", pages, ids=names)


def write_edf(path, data, sfreq, names, annotations=()):
    signals = [
        edfio.EdfSignal(row, sfreq, label=name, physical_dimension="uV")
        for row, name in zip(data, names, strict=True)
    ]
    edfio.Edf(signals, annotations=annotations).write(path)


def write_night(folder):
    """One seizure on ten scalp channels, with its labels in each form that the pages name."""
    night = simulate.seizure_recording(300, n_channels=len(SCALP) + 1)
    data, ((start, end), *_) = night.get_data(), night.events.intervals("ictal")
    note = edfio.EdfAnnotation(start, end - start, "seizure")
    write_edf(folder / "night.edf", data, night.sfreq, [*SCALP, "ECG"], [note])
    night.events.to_tsv(folder / "night_events.tsv")
    typed = pd.DataFrame({"start (s)": [start], "end (s)": [end]})
    typed.assign(label="seizure").to_excel(folder / "seizures.xlsx", index=False)
    typed.assign(label="crise").to_csv(folder / "notes.csv", index=False)
    data[0].astype("<f4").tofile(folder / "night.eeg")
    (folder / "night.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n"
        "[Common Infos]\nCodepage=UTF-8\nDataFile=night.eeg\nMarkerFile=night.vmrk\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=1\n"
        f"SamplingInterval={1e6 / night.sfreq}\n"
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\nCh1=Fp1,,1,uV\n"
    )
    (folder / "night.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n"
        "[Common Infos]\nCodepage=UTF-8\nDataFile=night.eeg\n[Marker Infos]\n"
    )


def write_cases(folder):
    """Burst suppression: one cooled patient, and a cohort of two."""
    ((case, temperature),) = simulate.cooling_cohort(1, duration=900)
    write_edf(folder / "case.edf", case.get_data(), case.sfreq, ["Fp1-F7"])
    savemat(folder / "case.mat", {"EEG": case.get_data()})
    temperature.rename("temperature").to_csv(folder / "temperature.csv", index_label="time")
    cases = [simulate.burst_recording(60, seed=i, name=f"case{i}") for i in range(2)]
    write_cohort(cases, folder).rename(folder / "cases.csv")


@pytest.fixture(scope="module")
def stand_ins(tmp_path_factory):
    """A folder with the recipes, and a small simulated file for each that the pages name."""
    folder = tmp_path_factory.mktemp("stand-ins")
    write_night(folder)
    write_cases(folder)
    patients = [
        simulate.seizure_recording(300, n_channels=1, seed=i, name=f"p0{i}") for i in range(4, 8)
    ]
    write_cohort(patients, folder)
    for recipes in ("experiments", "features", "models"):
        shutil.copytree(ROOT / recipes, folder / recipes)
    return folder


@pytest.fixture
def no_network(monkeypatch):
    def refuse(*args, **kwargs):
        pytest.fail("An example reaches for the network: rewrite it, or mark it as not run.")

    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)


@pytest.fixture
def workspace(stand_ins, tmp_path, no_network):
    """The working folder, with its own copy of the stand-ins."""
    return shutil.copytree(stand_ins, tmp_path, dirs_exist_ok=True)


@each_page("python", among=[page for page in PAGES if page not in TUTORIALS])
@pytest.mark.filterwarnings("ignore::statecls.DataWarning")  # The stand-ins are short and few.
def test_python_examples_run_in_the_order_of_their_page(page, workspace):
    namespace = {"__name__": "example"}
    for block in blocks(page, "python"):
        lines_above = block.string.count("\n", 0, block.start("code"))
        code = compile("\n" * lines_above + block["code"], page, "exec")
        if not block["skip"]:
            exec(code, namespace)


@each_page(among=TUTORIALS)
def test_a_tutorial_runs_in_an_empty_folder_and_makes_what_it_shows(page, tmp_path, no_network):
    refreshed = runpy.run_path(str(ROOT / "docs" / "run_tutorials.py"))["run"](page)

    def without_numbers(text):  # They may differ between platforms, and shift the columns.
        return re.sub(r"-?\d[\d.]*", " ", text).split()

    assert without_numbers(refreshed) == without_numbers(text_of(page)), "Run: make tutorials"
    shown = {target.name for target, _ in links_of(page) if target.suffix == ".png"}
    assert {picture.name for picture in tmp_path.glob("*.png")} == shown - SCREENSHOTS


def test_the_figures_are_small():
    figures = [file for file in ROOT.glob("docs/images/*.png") if file.name not in SCREENSHOTS]
    assert max(file.stat().st_size for file in figures) < 120_000


def commands_in(script):
    """The arguments of each call of `statecls` in a shell script."""
    for line in script.replace("\\\n", " ").splitlines():
        call = r"(?:^\s*(?:\$ )?|[;&|] *)(?:\w+=\S+ +)*(?:\S*/bin/)?statecls +([^;&|>]*)"
        for arguments in re.findall(call, re.sub(r"(^|\s)#.*", "", line)):
            yield shlex.split(arguments)


def parse(arguments):
    """Parse a command line as `statecls` does, without running the command."""
    group = typer.main.get_command(app)
    name, *rest = arguments
    command, rest = (group, arguments) if name.startswith("-") else (group.commands[name], rest)
    try:
        command.make_context(name, rest)
    except typer.Exit as stop:
        if stop.exit_code:
            raise


@each_page(*SHELLS)
def test_shell_examples_parse(page):
    for block in blocks(page, *SHELLS):
        for arguments in commands_in(block["code"]):
            parse(arguments)


@pytest.mark.parametrize(
    "script",
    [
        "statecls clasify night.edf --out results",
        "statecls classify night.edf  # no --out",
        "cd data && A=1 .venv/bin/statecls classify night.edf \\\n  --out results --colour red",
    ],
)
def test_a_wrong_shell_example_is_noticed(script):
    (arguments,) = commands_in(script)
    with pytest.raises((KeyError, typer.BadParameter.__base__)):
        parse(arguments)


@each_page()
def test_commands_in_running_text_have_the_options_that_they_name(page):
    commands = typer.main.get_command(app).commands
    for name, rest in re.findall(r"`statecls ([a-z]+)([^`]*)`", prose_of(page)):
        known = {option for parameter in commands[name].params for option in parameter.opts}
        assert set(re.findall(r"--[a-z-]+", rest)) <= known | {"--help"}


@each_page("toml")
def test_toml_examples_load(page, workspace):
    file = workspace / "experiments" / "example.toml"
    for block in blocks(page, "toml"):
        content = tomllib.loads(block["code"])
        file.write_text(block["code"], encoding="utf-8")
        if "steps" in content:
            assert len(read_recipe(file).steps) == len(content["steps"])
        elif "format" in content:
            assert read_experiment(file).cohort


def anchors_of(page):
    """The anchors that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.+)", prose_of(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def links_of(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose_of(page)):
        path, _, anchor = link.partition("#")
        yield (page.parent / path if path else page).resolve(), anchor


@each_page()
def test_relative_links_and_their_anchors_resolve(page):
    broken = [
        f"{target.name}#{anchor}"
        for target, anchor in links_of(page)
        if not target.exists() or (anchor and anchor not in anchors_of(target))
    ]
    assert not broken


def test_the_readme_or_an_index_links_every_page():
    indexes = [page for page in PAGES if page.name in ("README.md", "index.md")]
    linked = {target for index in indexes for target, _ in links_of(index)}
    assert {page.resolve() for page in PAGES if page not in indexes} <= linked


@pytest.fixture(scope="module")
def public_modules():
    return runpy.run_path(str(ROOT / "docs" / "_site" / "reference.py"))["public_modules"]()


def test_the_entry_page_of_the_reference_lists_every_public_module(public_modules):
    listed = re.findall(r"^\| `([\w.]+)`", text_of(ROOT / "docs" / "api.md"), re.M)
    assert listed == [module.__name__ for module in public_modules]


def test_the_papers_page_names_only_public_functions(public_modules):
    public = {name for module in public_modules for name in module.__all__}
    (papers,) = ROOT.glob("docs/**/papers.md")
    assert set(re.findall(r"[ |]`(\w+)[`(]", prose_of(papers))) <= public
