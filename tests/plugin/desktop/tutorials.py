"""The three tutorials, as the manual tells them, with the pictures that it shows."""

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import (
    QAbstractButton,
    QApplication,
    QDialogButtonBox,
    QFileDialog,
    QLabel,
    QTabWidget,
    QWidget,
)

from desktop.user import FOLDER, open_example, picture, wait

RUN_SHOWN = 14


class Mouse:
    def __init__(self):
        self.clicks = 0

    def click(self, widget):
        assert widget.isVisible() and widget.isEnabled()
        self.clicks += 1
        QTest.mouseClick(widget, Qt.MouseButton.LeftButton)

    def run(self, page, button=None):
        self.click(button or page.run_button)
        wait(lambda: page.run is None)
        return page.report.toPlainText()

    def save(self, button):
        """Takes the name that is offered."""

        def accept():
            wait(lambda: isinstance(QApplication.activeModalWidget(), QFileDialog), 10)
            self.click(
                QApplication.activeModalWidget()
                .findChild(QDialogButtonBox)
                .button(QDialogButtonBox.StandardButton.Save)
            )

        QTimer.singleShot(100, accept)
        self.click(button)


def session(seen):
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    (home := FOLDER / "project").mkdir()
    QgsProject.instance().setPresetHomePath(str(home))
    dock, mouse = open_example(), Mouse()
    mouse.clicks += 1
    picture("water-ready")
    seen["tutorial_water"] = mouse.run(page := dock.water)
    picture("water-sized")
    for button in (page.report_button, page.bill_button):
        mouse.save(button)
    seen["clicks"], seen["handed_over"] = mouse.clicks, sorted(own.suffix for own in home.iterdir())
    page.save_sheet(str(FOLDER / "water-sheet.pdf"))
    mouse.click(page.profiler.button)
    page.viewer.grab().save(str(FOLDER / "water-profile.png"))
    page.add_contours()
    picture("water-contours")
    page.form.set_value("TIME_LIMIT", "3")
    page.designs.show()
    QTimer.singleShot(1800, lambda: dock.grab().save(str(FOLDER / "water-running.png")))
    mouse.run(page, page.designs.run_button)
    page.designs.grab().save(str(FOLDER / "water-compare.png"))
    seen["compared"] = page.designs.table.rowCount()
    page.designs.hide()
    for page, name in ((dock.building, "build"), (dock.sewer, "sewer"), (dock.flushing, "flush")):
        dock.findChild(QTabWidget).setCurrentWidget(page)
        picture(f"{name}-ready")
        if page is not dock.building:
            seen[f"tutorial_{name}"] = mouse.run(page)
            picture(f"{name}-done")
        if page is dock.sewer:
            mouse.click(page.profiler.button)
            page.viewer.grab().save(str(FOLDER / "sewer-profile.png"))
            page.changed()
            page.save_report(str(FOLDER / "sewer-report.pdf"))
            page.save_sheet(str(FOLDER / "sewer-sheet.pdf"))
    page.stepper.setValue(RUN_SHOWN)
    picture("flush-run")
    page.save_book(str(FOLDER / "flush-book.pdf"))
    seen["dock_width"], seen["window"] = dock.width(), [dock.window().width(), dock.window().height()]
    widgets = dock.findChildren(QWidget)
    seen["texts"] = [own.toolTip() for own in widgets] + [
        own.text() for own in dock.findChildren((QLabel, QAbstractButton))
    ]
    seen["untipped"] = [
        key for own in dock.pages for key, editor in own.form.inputs.items() if not editor.toolTip()
    ]
