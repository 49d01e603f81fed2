"""Every page in a real browser, and every LaTeX table through a real compiler."""

import shutil
from pathlib import Path
from urllib.parse import unquote, urldefrag, urlparse

import odd_studies
import pytest
from support import run

pytestmark = [pytest.mark.system, pytest.mark.xdist_group("shipped")]

PREAMBLE = (
    r"\documentclass{article}\usepackage[margin=2cm]{geometry}\usepackage{booktabs,longtable}"
)


@pytest.fixture(scope="module")
def results(shipped):
    return shipped.results


def test_pages_are_whole_offline_and_fit_a_desktop_and_a_phone(results):
    from playwright.sync_api import sync_playwright

    pages = [results / "index.html", *results.glob("*/report.html")]
    assert len(pages) > len(odd_studies.STUDIES) + 10
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for path in pages:
            page, events = browser.new_page(offline=True), []
            for event in ("request", "console", "pageerror", "dialog"):
                page.on(
                    event,
                    lambda happened, events=events: events.append(
                        getattr(happened, "url", happened)
                    ),
                )
            page.goto(path.as_uri())
            assert events == [path.as_uri()]
            assert page.evaluate("document.scripts.length") == bool(page.locator(".long").count())
            for width in (1280, 375):
                page.set_viewport_size({"width": width, "height": 800})
                assert page.evaluate("document.documentElement.scrollWidth") <= width, path
            widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
            assert all(widths)
            assert len(widths) == len(list(path.parent.glob("plots/*.png")))
            for link in page.evaluate("[...document.links].map(link => link.href)"):
                address, anchor = urldefrag(link)
                assert Path(unquote(urlparse(address).path)).is_file(), link
                assert not anchor or page.locator(f"#{anchor}").count() == 1, link
            page.close()


def test_long_tables_sort_and_search_and_are_whole_without_scripts(results):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for scripts in (False, True):
            page = browser.new_page(offline=True, java_script_enabled=scripts)
            page.goto((results / "groceries/report.html").as_uri())
            table = page.locator("details", has_text="decisions.csv")
            assert table.locator("tbody tr:visible").count() == 300
            assert table.locator("input").count() == scripts
        for _ in range(2):
            table.locator("th", has_text="Gain from switching").click()
        texts = table.locator("tbody td:nth-child(5)").all_text_contents()
        gains = [float(text.replace(",", "")) for text in texts]
        assert gains == sorted(gains, reverse=True) != sorted(gains)
        table.locator("input").fill("MILK small")
        assert table.locator("tbody tr:visible").count() == 2


def compiled_text(folder, engine, tables, preamble=""):
    body = "".join(f"\\input{{{path}}}\\clearpage\n" for path in tables)
    (folder / "all.tex").write_text(
        rf"{PREAMBLE}{preamble}\begin{{document}}{body}\end{{document}}"
    )
    run(
        engine,
        "-interaction=nonstopmode",
        "-halt-on-error",
        "all.tex",
        cwd=folder,
        errors="replace",
    )
    return run("pdftotext", "-layout", "all.pdf", "-", cwd=folder).stdout


def test_latex_tables_compile(results, tmp_path):
    tables = [path for path in results.glob("*/tables/*.tex") if path.parts[-3] != "cjk"]
    text = compiled_text(
        tmp_path, "pdflatex", tables, r"\usepackage[T1]{fontenc}\usepackage{lmodern}"
    )
    for words in ("338,260", "<script>alert(1)</script>", "50% off & $5_a #1 {x}"):
        assert words in text


def test_shipped_latex_tables_fit_the_page(results, tmp_path):
    tables = [
        path for path in results.glob("*/tables/*.tex") if path.parts[-3] not in odd_studies.STUDIES
    ]
    assert "328,189" in compiled_text(tmp_path, "pdflatex", tables, r"\usepackage{lmodern}")
    assert "Overfull \\hbox" not in (tmp_path / "all.log").read_text(errors="replace")


def test_latex_tables_with_cjk_compile_in_xelatex(results, tmp_path):
    preamble = r"\usepackage{fontspec}\setmainfont{Noto Sans CJK JP}"
    assert odd_studies.CJK in compiled_text(
        tmp_path, "xelatex", results.glob("cjk/tables/*.tex"), preamble
    )
