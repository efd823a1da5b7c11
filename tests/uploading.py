"""What a reader does with the upload's form, in JupyterLab and in the browser site."""


def upload(explorer, path, box="Defaults or ratings"):
    with explorer.page.expect_file_chooser() as chooser:
        explorer.get_by_role("button", name=f"{box}: Choose a file").click()
    chooser.value.set_files(path)


def download(explorer, words):
    """The name and the bytes of the file behind a link."""
    with explorer.page.expect_download() as saving:
        explorer.get_by_role("link", name=words).click()
    return saving.value.suggested_filename, saving.value.path().read_bytes()


def report_page(explorer):
    explorer.get_by_role("button", name="Make the report").click()
    return download(explorer, "Download the report")[1].decode()
