"""From a dropped file to its bulletin, in Chromium."""

import pytest

PATIENCE = 120_000  # milliseconds
# As TABNET saves a table of months by state. The year is nowhere in it.
TABNET = (
    '"Casos confirmados por Mês Diag segundo UF"\r\n"UF";"Jan";"Fev";"Mar";"Total"\r\n'
    '"11 Rondônia";50;41;-;91\r\n"35 São Paulo";1500;1400;1610;4510\r\n'
    '"Total";1550;1441;1610;4601\r\n'
).encode("cp1252")
DROP = """([name, bytes]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
  const event = new DragEvent("drop", { dataTransfer, bubbles: true });
  document.querySelector(".drop").dispatchEvent(event);
}"""


@pytest.fixture
def visit(app, browser):
    contexts, complaints = [], []

    def open_(locale, width):
        contexts.append(
            browser.new_context(locale=locale, viewport={"width": width, "height": 800})
        )
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE)
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda r: r.url.startswith(app.origin) or complaints.append(r.url))
        page.goto(app.link)
        return page

    yield open_
    for context in contexts:
        context.close()
    assert complaints == []


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_tabnet_file_becomes_a_bulletin_in_three_clicks_on_a_phone(visit):
    page = visit("pt-BR", 360)
    assert fits(page)
    page.evaluate(DROP, ["tuberculose.csv", list(TABNET)])
    page.get_by_label("O ano é").fill("2019")
    page.get_by_role("button", name="Continuar").click()
    page.wait_for_selector(".chart.redrawn")
    assert "Eventos neste arquivo: 4.601" in page.inner_text("main")
    assert fits(page)
    page.get_by_role("checkbox", name="UF").check()
    page.get_by_role("button", name="Criar o projeto").click()
    page.wait_for_selector(".app-bar")
    assert "São Paulo" in page.inner_text("main")
    assert page.get_attribute("html", "lang") == "pt-BR"
    for tab in ("Boletins", "Arquivos", "Análises", "Configurações"):
        page.get_by_role("link", name=tab, exact=True).click()
        page.wait_for_selector(f".tabs [aria-current]:text('{tab}')")
        assert fits(page)


def test_a_line_list_becomes_a_bulletin_and_a_workbook_by_keyboard_alone(visit, line_list):
    page = visit("en-GB", 1100)

    def press_on(target, key="Enter"):
        page.wait_for_selector(target, state="attached")
        for _ in range(80):
            page.keyboard.press("Tab")
            if page.locator(target).first.evaluate("each => each === document.activeElement"):
                return page.keyboard.press(key)
        raise AssertionError(f"Tab never reaches {target}")

    with page.expect_file_chooser() as chooser:
        press_on("input[type=file]", "Space")
    chooser.value.set_files({"name": "obitos.csv", "mimeType": "text/csv", "buffer": line_list})
    press_on("button[value=dmy]")
    press_on("[action$=project] [name=by][value=sexo]", "Space")
    assert "not a date" in page.inner_text("main")
    press_on("[action$=project] button.main")
    press_on(".app-bar a[href$=analyses]")
    press_on("a[href*='/counts']")
    press_on("button.main")
    with page.expect_download() as download:
        press_on("a[href$=xlsx]")
    assert download.value.suggested_filename == "counts.xlsx"
    page.frame_locator("iframe").locator(".chart.redrawn").first.wait_for()
    assert "--by sexo" in page.inner_text("#command")
