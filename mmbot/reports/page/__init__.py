"""The compliance report: one HTML file that needs nothing else and runs no script."""

from mmbot.reports.page.dossier import Dossier
from mmbot.reports.page.report import Report
from mmbot.reports.page.sources import journal_report, log_report

__all__ = ["Dossier", "Report", "journal_report", "log_report"]
