"""Cost against resilience. A click on a design applies it."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

BLUE = QColor("#2171b5")


class Chart(QWidget):
    chosen = pyqtSignal(int)

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(150)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.set_designs([])

    def set_designs(self, designs: list[tuple[float, float]], current: int = 0) -> None:
        """Each design's resilience and cost, both rising."""
        self._designs, self._current = designs, current
        self.setVisible(len(designs) > 1)
        self.update()

    def points(self) -> list[QPointF]:
        (left, bottom), (right, top) = self._designs[0], self._designs[-1]
        box = QRectF(self.rect()).adjusted(38, 42, -38, -34)
        return [
            QPointF(
                box.left() + box.width() * (resilience - left) / (right - left),
                box.bottom() - box.height() * (cost - bottom) / (top - bottom or 1),
            )
            for resilience, cost in self._designs
        ]

    def paintEvent(self, _: Any) -> None:
        painter, points, ink = QPainter(self), self.points(), self.palette().text().color()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(self.rect(), self.palette().base())
        painter.setPen(QPen(BLUE, 1.5))
        painter.drawPolyline(QPolygonF(points))
        for place, point in enumerate(points):
            painter.setBrush(BLUE if place == self._current else self.palette().base())
            painter.drawEllipse(point, 5, 5)
        painter.setPen(ink)
        centred, inside = Qt.AlignmentFlag.AlignHCenter, QRectF(self.rect()).adjusted(4, 2, -4, -2)
        painter.drawText(inside, Qt.AlignmentFlag.AlignTop, "Cost against resilience: click a design")
        for point, (resilience, cost) in zip(points, self._designs):
            painter.drawText(QRectF(point.x() - 60, point.y() - 24, 120, 18), centred, f"{cost:,.0f}")
            painter.drawText(
                QRectF(point.x() - 60, inside.bottom() - 18, 120, 18), centred, f"{resilience:.2f}"
            )

    def mousePressEvent(self, event: Any) -> None:
        gaps = [(point - QPointF(event.pos())).manhattanLength() for point in self.points()]
        if min(gaps) < 30:
            self.chosen.emit(gaps.index(min(gaps)))
